"""Priors, samplers, chains and diagnostics that know no particular model."""
