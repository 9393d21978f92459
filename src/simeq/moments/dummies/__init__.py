"""Categories with many levels, counted and summed by level and never multiplied out."""
