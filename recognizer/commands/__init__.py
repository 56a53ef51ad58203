"""Commands files: `file` reads one into a grammar and a table of actions, and the `runner` performs those."""
