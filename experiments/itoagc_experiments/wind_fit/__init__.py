"""What `itoagc fit-wind` makes of a fit: a summary, a case file and a picture."""
