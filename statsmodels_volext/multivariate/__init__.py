"""Models of several series and of their covariances."""
