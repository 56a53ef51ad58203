"""Audio input and output.

Microphones, files and pipes all give blocks of mono float32 samples, (n_samples,), with full scale at 1.
"""
