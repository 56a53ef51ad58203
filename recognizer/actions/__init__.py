"""The commands file, and what its commands do: a module for each action."""
