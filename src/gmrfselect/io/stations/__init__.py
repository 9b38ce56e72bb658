"""A table of sites, and a table of their series."""
