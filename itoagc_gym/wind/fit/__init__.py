"""Fit a law and a correlation time to measured wind."""
