"""The ways of finding words in a stream of features: a package for each paper, behind the `interface` that the decoder knows."""
