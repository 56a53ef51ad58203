"""Fitting the second pass's projection, and what joins it to the first pass."""
