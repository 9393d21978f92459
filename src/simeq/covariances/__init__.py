"""A module for each kind of dependence among the rows: how it is spelt, and how it sums their scores."""
