"""Learning supervision: what to learn and unlearn from a phrase that was recognized."""

from collections.abc import Sequence

from recognizer.matchers.ele.element import Element, Example

_SURE = 0.9
"""With nobody to correct it, the element learns only from states of which it is this confident."""


def supervise(
    element: Element, heard: Sequence[Example], confidences: Sequence[float], said: Sequence[int] | None
) -> None:
    """Learn the states that were right and unlearn those that were wrong, if their neighbours were right.

    The neighbours vouch for the boundaries. `said` is the external reinforcement; without it, confidence decides.
    """
    steps: Sequence[tuple[bool, Example | None]]
    if said is None:
        steps = [(confidence >= _SURE, example) for example, confidence in zip(heard, confidences, strict=True)]
    else:
        steps = _aligned(heard, said)
    vouched = [True, *(right for right, _ in steps), True]
    for place, (right, example) in enumerate(steps):
        if example is not None and vouched[place] and vouched[place + 2]:
            if right:
                element.learn(example)
            elif said is not None:
                element.unlearn(example)


def _aligned(heard: Sequence[Example], said: Sequence[int]) -> list[tuple[bool, Example | None]]:
    """Whether each step of the alignment is right, and what was heard there: None for a deletion."""
    import jiwer

    alignment = jiwer.process_words(" ".join(map(str, said)), " ".join(str(example.state) for example in heard))
    steps: list[tuple[bool, Example | None]] = []
    for chunk in alignment.alignments[0]:
        examples = heard[chunk.hyp_start_idx : chunk.hyp_end_idx]
        steps += [(chunk.type == "equal", example) for example in examples] or [(False, None)]
    return steps
