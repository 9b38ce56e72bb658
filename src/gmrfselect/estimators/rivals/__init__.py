"""Other estimators for station data, and comparisons with them."""
