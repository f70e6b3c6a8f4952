"""Wind as an Itô process."""
