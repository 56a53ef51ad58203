"""A recognizer of connected words that people teach with their own voice."""
