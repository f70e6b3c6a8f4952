"""Networks, and the dynamics of their machines."""
