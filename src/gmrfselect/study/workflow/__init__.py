"""A study as jobs for Snakemake."""
