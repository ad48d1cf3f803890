"""Reading and checking what users hold: dates, frequencies, formulas and regressors."""
