"""The `timbrel` command: parse arguments, call `search`, and print the results."""
