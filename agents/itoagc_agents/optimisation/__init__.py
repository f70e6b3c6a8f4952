"""The machinery that the optimising controllers share."""
