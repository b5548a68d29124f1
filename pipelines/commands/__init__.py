"""One module a command; its `command` function is what the command line runs."""
