"""Mixed-frequency terms: their weights, their alignment, and the test of a driver."""
