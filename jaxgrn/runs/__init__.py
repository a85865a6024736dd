"""Long work: drivers, checkpoints, sweeps and executors."""
