"""Questions about one network."""
