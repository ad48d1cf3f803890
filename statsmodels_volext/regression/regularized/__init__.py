"""The sparse-group lasso of a MIDAS regression with many terms."""
