"""Filling a grid's gaps from a GMRF, with standard deviations, at any size."""
