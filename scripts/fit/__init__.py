"""Makes the fitted files in templates/ from the training corpora. docs/training.md has the method."""
