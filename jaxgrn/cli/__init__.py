"""The `jaxgrn` command: it parses, calls and prints."""
