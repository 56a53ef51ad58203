"""Commands files, and the actions that their commands perform.

`commands` reads a file into a grammar and a table of actions, and `runner` performs the actions of each recognized
phrase. Every action is a subclass of `step.ActionStep`, in a module that is imported only when a file uses it.
"""
