"""The commands: one small module each, listed in `main.COMMANDS`."""
