"""Episodes by sampling: the one simulator, and its stages."""
