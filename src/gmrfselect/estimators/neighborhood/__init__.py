"""Estimators that choose among nested neighborhoods, or average them."""
