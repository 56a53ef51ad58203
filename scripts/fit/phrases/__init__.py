"""Fitting the posterior, by which whole phrases are decided."""
