"""Measured power in time."""
