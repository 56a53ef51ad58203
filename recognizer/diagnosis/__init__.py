"""Telling the user what will go wrong: checks on takes, scores on recordings, and pictures."""
