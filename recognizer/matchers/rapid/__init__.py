"""Gillick and Roth, "A rapid match algorithm for continuous speech recognition" (1990).

A short list of the words that may start at a frame, so that the one-pass search starts no others. It departs from the
paper in that starts at three tempos stand in for many tokens, a list serves two frames, and scores count from the
pool's best density, so that the same thresholds serve in any room.
"""
