"""From samples to a description of each frame, and to the features that the search compares."""
