"""A user's own network of stations: the public estimator, its checks, comparisons and map."""
