"""Bridle, "An efficient elastic-template method for detecting given words in running speech" (1973).

It departs from the paper in that each cell has a width of its own, and a candidate is not a detection: it wakes the
one-pass search, which chooses between words.
"""
