"""Measured wind."""
