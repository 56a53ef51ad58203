"""A second distance from every frame of an utterance to every template frame, by a frozen pretrained encoder.

`whisper` is the encoder, made of `layers`. `weights` finds and checks its file, and `download` fetches that.
`references` gives each template frame a vector of the encoder's, from the `copies` of the profile's takes, and
`reliability` says how far to trust those. `rescorer` searches an utterance again.
"""
