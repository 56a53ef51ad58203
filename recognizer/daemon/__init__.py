"""Everything around the core that has a thread, a device or a socket in it."""
