"""The forecaster that averages several models of one series."""
