"""The action `append`, and the CSV files that it adds to."""
