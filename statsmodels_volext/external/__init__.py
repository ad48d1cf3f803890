"""arch's models, behind this package's interface."""
