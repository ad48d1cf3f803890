"""The BEKK models."""
