"""Labels of what is not a word. A word's label is its place in the profile's words."""

PAUSE = -1
"""What passes unremarked."""
NOISE = -2
"""A sound that is no word."""
