"""Monte Carlo evidence at full size: `make simulate`."""
