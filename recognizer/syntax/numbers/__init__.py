"""Turns a number range, such as `<0-999>` or `<-5.0-5.0>`, into a small graph of the ways in which people say it.

`language` loads the Unicode CLDR's rules for spelling numbers out, and the everyday forms in `languages.toml`.
`speller` applies those rules to whole intervals of integers, `ranges` adds signs and decimals, and `automaton` merges
all the forms so that they share their arcs. Each arc carries an addend, and a number is the sum along its path.
"""

from recognizer.syntax.numbers.language import engine_for
from recognizer.syntax.numbers.ranges import RANGE, spoken

__all__ = ["RANGE", "engine_for", "spoken"]
