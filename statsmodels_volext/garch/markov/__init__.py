"""Markov-switching GARCH, in which each regime has a GJR recursion of its own."""
