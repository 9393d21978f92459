"""A table that a study lays out for its paper."""
