"""Data augmentation: noise, reverb, microphones and changes of voice, all drawn from a given random generator.

`waveform` augments samples, for whatever runs the whole recognizer. `spectral` augments mel powers, which is cheap
enough to do afresh for every batch that trains the encoder. Nothing here needs PyTorch.
"""
