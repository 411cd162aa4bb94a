"""From folders to stored analyses. Internal: the public API is `timbrel.search`."""
