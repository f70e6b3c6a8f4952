"""The world: cases, grid, wind, simulator, envs and evaluator."""
