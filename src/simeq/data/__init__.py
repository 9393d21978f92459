"""From files and DataFrames to blocks of numbers."""
