"""Decoding one stream: from samples to words and decisions, with no thread, device or socket of its own.

The `decoder` runs each `speaker`'s search. `chunking` cuts the words of a hypothesis into phrases, and `endpoint` says
when the first of them can be decided. `parsing` gathers the `word_evidence` of the N best hypotheses and the `gaps`
around their words, and the `posterior` decides from those alone. If it is in doubt, the second pass gives it other
hypotheses.
"""
