"""The short-run recursions: one module for each, and what they share."""
