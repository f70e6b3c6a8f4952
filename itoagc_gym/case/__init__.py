"""A case's settings, and the model that follows from them."""
