"""The Wyoming protocol, by which Home Assistant asks for transcripts and wake words."""
