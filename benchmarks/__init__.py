"""simeq beside its peers, as ratios within one run: `make benchmark`."""
