"""Parts that every model shares: input, estimation, results and forecasts."""
