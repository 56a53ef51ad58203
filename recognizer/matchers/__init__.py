"""The ways of finding words in a stream of features: a package for each paper, behind one `interface`."""
