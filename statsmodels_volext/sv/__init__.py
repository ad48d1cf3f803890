"""Stochastic volatility models."""
