"""A person's recordings and their transcripts, on disk.

`Profile` is the public face. The rest of cwr reaches the takes and the cache through `Store(profile.path)`.
"""

from recognizer.profile.profile import Profile

__all__ = ["Profile"]
