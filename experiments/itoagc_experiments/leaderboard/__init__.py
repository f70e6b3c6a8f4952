"""`itoagc leaderboard`: every controller on the same wind, as a table, files and sweeps."""
