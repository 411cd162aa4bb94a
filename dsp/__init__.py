"""Sound in, numbers out. Internal: the public API is `timbrel.search`."""
