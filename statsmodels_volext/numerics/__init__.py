"""Arrays only: compiling, parameters, optimisers, distributions and workers."""
