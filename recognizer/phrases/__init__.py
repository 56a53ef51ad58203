"""From verified words to events, with one decision for each whole phrase.

No word is thrown away before the grammar has seen it. `search` finds the likeliest readings of all the `segments`
that the decoder has reported, and tells the acoustic search where to go on after a pause. `endpointing` says when the
best reading can no longer change. `decision` then accepts or refuses its first phrase, by the speech at its
`boundaries`, the state of the `dialogue` and its `confidence`. `retractions` drops what the speaker takes back.
`assembler` joins these, and `rejections` reports what is left over. Without a grammar there are no phrases, and `words`
is all that runs.
"""
