"""The ways of finding words on a tape: a package for each paper, behind the `interface` that the decoder knows."""
