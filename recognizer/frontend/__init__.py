"""The acoustic front end, which turns samples into one frame vector every 20 ms.

`pipeline.FeatureExtractor` runs the stages in order: declipping, a mel filterbank with a pitch estimate, an energy VAD,
level normalization and a small neural encoder. `layout` says what the columns of a frame vector hold.
`buffer.FeatureBuffer` keeps the recent vectors and projects them to the features that the search compares.

cwr detects speech in five places. They are separate because each has different evidence and a different cost of error:

- `energy_vad.EnergyVad` runs before the encoder, to save its time in a quiet room. It has only mel powers, and must
  pass anything that might be speech.
- `layout.is_active` is the VAD proper. It decides on each frame from the encoder's output, and passes beeps and
  whistles too, since users may enroll them.
- `templating.endpoints.trim` refines those decisions into the exact ends of a recorded take. It sees the whole take, so
  it can measure against the take's peak.
- `enrollment.endpointer` decides when to stop recording a take. It works on raw levels, since it must be able to say
  that the microphone is muted, too faint or clipping, all of which the front end normalizes away.
- `confidence.stationary_noise` looks back at a sound that was rejected, to tell a fan that has started from something
  said.
"""
