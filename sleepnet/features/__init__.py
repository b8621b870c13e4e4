"""What networks read, and the HDF5 cache that holds it."""
