"""A reader for each kind of file, and for a DataFrame's columns."""
