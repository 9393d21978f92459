"""What every layer may import: array types, limits, threads, a model's settings and its results."""
