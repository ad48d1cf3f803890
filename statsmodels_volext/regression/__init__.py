"""Regression of a slow series on faster ones."""
