"""Neighborhoods, stencils, spectra and lag statistics on lattices of any dimension."""
