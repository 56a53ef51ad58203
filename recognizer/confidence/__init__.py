"""Word confidence: how likely it is that a word which a matcher proposes was really said.

`rescoring` realigns the hypothesis by DTW and measures `word_features` along the alignment. `context_features` adds
what went on around it. The verifier's two networks, in `model`, turn those into logits. `scorer` joins these.
"""
