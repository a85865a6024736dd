"""Mutations, the Metropolis kernel and the strategies built on it. No files, no printing."""
