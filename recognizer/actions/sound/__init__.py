"""The action `speak`, and the chimes."""
