"""Stochastic volatility with random level shifts."""
