"""Learned controllers. Running one needs NumPy alone; training one needs the `rl` extra."""
