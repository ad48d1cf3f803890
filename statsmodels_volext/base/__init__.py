"""The contract with statsmodels: models, results, forecasts, summaries and saving."""
