"""From a decoder's decisions to events: which commands count, what a retraction takes back, and what is reported."""
