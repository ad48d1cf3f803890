"""What the models of one series' variance share: their parts, results and forecasts."""
