"""Word verification: how likely it is that a word which a matcher proposes was really said.

`rescoring` realigns the hypothesis by DTW and measures `word_features` along the alignment. `context_features` adds
what went on around it. The models in `confidence` turn those into a logit, and `verifier` decides when to trust it.
"""
