"""What a grammar makes of words that are known for certain."""

from recognizer.phrases.tracker import PhraseTracker


def parse(graph, words):
    """The `rule`, `tags`, `slots` and `repeated` of the words if they are exactly one phrase, or else None."""
    tracker = PhraseTracker(graph)
    found = [*(match for word in words for match in tracker.feed(word)), *tracker.flush()]
    return next((match for match in found if (match.first, match.last) == (0, len(words) - 1)), None)
