"""Vector autoregressions with smooth transitions, also of realized covariances."""
