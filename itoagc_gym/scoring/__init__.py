"""The evaluator, and what it reports."""
