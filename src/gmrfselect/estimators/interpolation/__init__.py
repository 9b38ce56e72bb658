"""Baselines that fill gaps with no statistical model, and so give no standard deviations."""
