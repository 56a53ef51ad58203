"""Bridle, Brown and Chamberlain, "An algorithm for connected word recognition" (1982).

One pass of dynamic programming over the cells of all templates, a frame at a time, with word links for the traceback.
It departs from the paper in these ways:

- The word link propagates by equation 5, not 6, and equation 2 also lets a first frame repeat.
- Paths count as met when they agree on the next word, whatever they make of its times.
- The wildcard's distance is not fixed: it follows the frame's background.

This package joins profiles and grammars to the search itself, which is in `recognizer.search`.
"""
