"""Dynamic-programming searches on plain arrays, which know nothing of profiles or grammars.

`one_pass.Search` is the connected-word search of Bridle, Brown and Chamberlain (1982), on a `graph.SearchGraph`. `dtw`
aligns two sequences by dynamic time warping. Both templating and the matchers are built on these.
"""
