"""What the models of several assets' covariance share."""
