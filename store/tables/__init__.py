"""Read and write the rows of the database, one module for each kind of thing."""
