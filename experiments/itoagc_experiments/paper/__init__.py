"""The paper's case study, run again: its figures, its tables and a verdict on each claim."""
