"""Signal processing and models, with no knowledge of libraries. Internal: the public API is `timbrel.search`."""
