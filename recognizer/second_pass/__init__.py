"""A second opinion on doubtful words, from a frozen pretrained encoder.

`whisper` is the encoder, made of `layers`. `weights` finds and checks its file, and `download` fetches that.
`references` compares a word with the profile's takes, and `fusion` joins the distances to the verifier's logit.
`rescorer` decides which words of a stream are worth the work, and cuts them from its `audio_history`.
"""
