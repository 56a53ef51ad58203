"""One running recognizer, which the listener, the page and a program's `Session` all use.

A `sources.Source` yields audio, and the `runtime` turns that into events. It holds the dialogue and the `history` of
the audio, and swaps engines.
"""
