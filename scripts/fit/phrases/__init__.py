"""Fitting the confidence of whole phrases."""
