"""Compiles JSGF grammars into the weighted finite-state graphs that the search follows.

`parser` turns text into the syntax tree of `tree`, and `linker` resolves the names of rules, imports and number ranges.
`expansion` builds a graph from the tree, `optimize` shrinks it, and `grammar` binds it to a profile's vocabulary. The
arcs carry output labels, from which `tags` computes a phrase's tags and slots.
"""

from recognizer.syntax.grammar import Grammar

__all__ = ["Grammar"]
