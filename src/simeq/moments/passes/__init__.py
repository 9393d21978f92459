"""Further passes over the rows, for what needs residuals by row."""
