"""The pages of the manual, and the code blocks in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    """The language and the text of each block in one of these languages."""
    found = _BLOCK.findall(PAGES[page].read_text(encoding="utf-8"))
    return [(language, text) for language, text in found if language in languages]


def prose(page):
    """All but the blocks."""
    return _BLOCK.sub("", PAGES[page].read_text(encoding="utf-8"))
