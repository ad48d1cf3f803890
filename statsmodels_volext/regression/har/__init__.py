"""The heterogeneous autoregression of a realized variance."""
