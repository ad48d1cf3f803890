"""GARCH models."""
