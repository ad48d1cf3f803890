"""Dynamic conditional correlation, with and without a long-run part."""
