"""Getting takes into a profile: from prompts at a microphone, or from files."""
