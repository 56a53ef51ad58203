"""Fitting the confidence of whole phrases, on speakers that are held out from the encoder."""
