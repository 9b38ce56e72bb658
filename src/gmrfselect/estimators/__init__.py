"""Estimators. They see a batch of data, and never the truth."""
