"""A profile: one person's recordings and their transcripts, on disk.

A stored recording is called a take. `Profile` is the public interface. The rest of cwr reads and changes the takes, and
the cache of what is computed from them, through `Store(profile.path)`.
"""

from recognizer.profile.profile import Profile

__all__ = ["Profile"]
