"""The array-only one-pass search and DTW."""
