"""Plots of plain Series and arrays. matplotlib loads with the first plot."""
