"""From a model and its estimates to tests, confidence sets and implications."""
