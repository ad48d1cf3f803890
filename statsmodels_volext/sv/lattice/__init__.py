"""The exact filter and smoother of the log variance on a lattice."""
