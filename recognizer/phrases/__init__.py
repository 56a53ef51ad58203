"""From words to phrases."""
