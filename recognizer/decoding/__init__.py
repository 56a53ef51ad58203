"""From samples to events, with no thread, device or socket of its own."""
