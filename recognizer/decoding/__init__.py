"""The synchronous core: audio in, events out, with no thread, device or socket."""
