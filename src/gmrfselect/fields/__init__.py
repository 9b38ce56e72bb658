"""Gaussian fields: their covariances, exact samplers and exact losses."""
