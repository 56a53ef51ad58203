"""From samples to feature frames, and from stored spectra to the frames that they would give in this room."""
