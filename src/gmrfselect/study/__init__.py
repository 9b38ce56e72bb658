"""Simulation studies: their description, execution and summaries."""
