"""Plain values, checked on construction."""
