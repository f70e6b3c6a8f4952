"""The drives' stage: from set-points to power, wherever that is not linear."""
