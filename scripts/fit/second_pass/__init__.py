"""Fitting what joins the second pass to the first, on speakers that are held out from the encoder."""
