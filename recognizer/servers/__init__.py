"""`cwr serve`: many clients' audio, each with a recognizer state of its own over shared templates."""
