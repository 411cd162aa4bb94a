"""The library on disk. Internal: the public API is `timbrel.search`."""
