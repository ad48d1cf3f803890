"""The samplers that draw the path of the log variance."""
