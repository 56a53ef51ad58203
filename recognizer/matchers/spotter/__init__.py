"""Keyword spotting, after Bridle, "An efficient elastic-template method for detecting given words in running speech"
(1973).

It departs from the paper in two ways. Each template frame has its own width, and a candidate is not yet a detection: it
starts the one-pass search, which chooses between the words.
"""
