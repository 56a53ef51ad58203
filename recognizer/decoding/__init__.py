"""Decoding one stream: from samples to verified word hypotheses, with no thread, device or socket of its own."""
