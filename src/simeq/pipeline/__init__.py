"""Plans a study as cached jobs, and runs them for Snakemake."""
