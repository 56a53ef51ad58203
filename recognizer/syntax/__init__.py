"""What may be said: JSGF grammars, and the networks of nodes and arcs that they become."""

from recognizer.syntax.grammar import Grammar

__all__ = ["Grammar"]
