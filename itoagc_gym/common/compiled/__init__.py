"""What compiled loops are made with."""
