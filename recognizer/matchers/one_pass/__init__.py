"""Searches for words in frames. This package knows arrays, not audio, files or names."""
