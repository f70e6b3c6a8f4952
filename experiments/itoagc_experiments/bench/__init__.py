"""`itoagc bench`: each speed beside its baseline, measured in the same run."""
