"""Baselines that fit a covariance family and krige with it."""
