"""Networks and their machines."""
