"""Out-of-sample forecasts from rolling or expanding windows."""
