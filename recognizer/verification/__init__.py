"""Whether a proposed word was really said."""
