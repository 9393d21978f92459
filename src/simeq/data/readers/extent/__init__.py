"""Which rows of a text file or a sheet are the observations of its table."""
