"""The paper's learning supervision: which words of a recognized phrase to learn, and which to unlearn."""

from collections.abc import Sequence

from recognizer.matchers.ele.element import Element, Example

_MIN_CONFIDENCE = 0.9
"""Without a reference, the element learns only from states that have at least this confidence."""


def supervise(
    element: Element, hypothesis: Sequence[Example], confidences: Sequence[float], reference: Sequence[int] | None
) -> None:
    """Learn the states that were right and unlearn those that were wrong, where both neighbours were right.

    Right neighbours show that the boundaries can be trusted. `reference` is the states that were really said, the
    paper's external reinforcement. If it is None, the confidences decide and nothing is unlearnt.
    """
    steps: Sequence[tuple[bool, Example | None]]
    if reference is None:
        steps = [
            (confidence >= _MIN_CONFIDENCE, example)
            for example, confidence in zip(hypothesis, confidences, strict=True)
        ]
    else:
        steps = _aligned(hypothesis, reference)
    correct = [True, *(right for right, _ in steps), True]
    for index, (right, example) in enumerate(steps):
        if example is not None and correct[index] and correct[index + 2]:
            if right:
                element.learn(example)
            elif reference is not None:
                element.unlearn(example)


def _aligned(hypothesis: Sequence[Example], reference: Sequence[int]) -> list[tuple[bool, Example | None]]:
    """Align by edit distance. Return whether each step is right, and its example, which is None for a deletion."""
    import jiwer

    alignment = jiwer.process_words(
        " ".join(map(str, reference)), " ".join(str(example.state) for example in hypothesis)
    )
    steps: list[tuple[bool, Example | None]] = []
    for chunk in alignment.alignments[0]:
        examples = hypothesis[chunk.hyp_start_idx : chunk.hyp_end_idx]
        steps += [(chunk.type == "equal", example) for example in examples] or [(False, None)]
    return steps
