"""The spotter."""
