"""Training runs: their folders, their learning curves, and the published agents."""
