"""Mixed-frequency terms, and the base of the models with a long-run component."""
