"""The linear part of a case, and what follows from it with no sampling."""
