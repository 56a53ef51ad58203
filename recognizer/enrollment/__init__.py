"""Enrollment adds takes to a profile. A take is one recording of a word or a phrase, with its transcript.

Takes come from prompts at a microphone (`live`), from audio files (`recordings`), or from speech that the user has
confirmed or corrected (`adaptation`).
"""
