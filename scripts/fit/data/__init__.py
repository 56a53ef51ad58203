"""The training data: which recordings there are, who is held out, and the forms in which the steps read them.

Nothing here needs PyTorch. All audio is mono at `audio.RATE`, and a frame is `audio.HOP` samples, or 20 ms.
"""
