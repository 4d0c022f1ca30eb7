"""The command line. Each command is a call or two of the public API, and then printing."""
