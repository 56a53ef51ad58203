"""What a command can do. Each action is a subclass of `step.ActionStep`, and is imported only if a file uses it."""
