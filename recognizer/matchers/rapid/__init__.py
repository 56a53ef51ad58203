"""The fast match of Gillick and Roth, "A rapid match algorithm for continuous speech recognition" (1990).

It makes a shortlist of the words that may start at a frame, and the one-pass search enters no others. It departs from
the paper in three ways: each template's start at three tempos stands in for many tokens, a list serves for two frames,
and scores are relative to the pool's best density, so that the same thresholds serve in any room.
"""
