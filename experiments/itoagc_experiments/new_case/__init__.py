"""A case that fits a user's grid: what `itoagc new-case` chooses, and the file that says so."""
