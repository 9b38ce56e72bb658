"""Fitting a user's own grid, and what can be done with the fit."""
