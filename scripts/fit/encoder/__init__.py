"""The steps that make the front end: the encoder, which is distilled from Whisper, and its background model."""
