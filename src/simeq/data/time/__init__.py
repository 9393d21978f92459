"""Dates and periods, and the row that lies some periods before another."""
