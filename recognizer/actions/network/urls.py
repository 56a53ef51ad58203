"""Fills in a web address, so that no slot or secret can change more than its own part of it."""

import re
import string
from collections.abc import Sequence
from functools import partial
from urllib.parse import SplitResult, quote, urlsplit

from recognizer.actions.slots import Part, Secret, TextTemplate, fill_part
from recognizer.actions.step import FailedError
from recognizer.actions.values import Values

NOT_AN_ADDRESS = "this is not a web address; write it as http://host/path or https://host/path"

percent_encode = partial(quote, safe="")


def shown_url(template: TextTemplate, values: Values) -> str:
    """The address for an event: its secrets are left unfilled, and a password that is written out is hidden."""
    return re.sub(r"^(\w+://[^/:]*:)(?!\$\{\w+\}@)[^/]*@", r"\1***@", template.fill(values, percent_encode))


def real_url(template: TextTemplate, values: Values) -> SplitResult:
    """The address to request, with its path and query in ASCII. Raises FailedError if it is malformed."""
    url = _parse(_fill(template.parts, values))
    if _dot_segments(url) != _dot_segments(_parse(_fill(template.parts, dict.fromkeys(values, "1")))):
        raise FailedError("a slot that is . or .. would lead to another path; give the slot another value")
    return url._replace(path=quote(url.path, string.punctuation), query=quote(url.query, string.punctuation))


def _fill(parts: Sequence[Part], values: Values) -> str:
    url = ""
    for number, part in enumerate(parts):
        if isinstance(part, Secret):
            after = "".join(later if isinstance(later, str) else "x" for later in parts[number + 1 :])
            url += _escape_secret(part.text(reveal=True), url, after)
        else:
            url += fill_part(part, values, percent_encode)
    return url


def _escape_secret(secret: str, before: str, after: str) -> str:
    """Escape it for the query, the path or the login, as the text on each side shows. Elsewhere it is the address."""
    if "?" in before:
        holds_whole_parameters = before[-1] in "?&" and after[:1] in ("", "&") and "=" in secret
        return quote(secret, "=&%+" if holds_whole_parameters else "")
    if re.search(r"://.*/", before):
        return quote(secret, "/:@")
    if "://" in before and re.match(r"[^/]*@", after):
        return quote(secret, ":")
    return secret


def _parse(text: str) -> SplitResult:
    try:
        url = urlsplit(text)
        if url.scheme in ("http", "https") and url.hostname and url.port != 0 and " " not in url.hostname:
            return url
    except ValueError:  # its message would show the secrets
        pass
    raise FailedError(NOT_AN_ADDRESS)


def _dot_segments(url: SplitResult) -> int:
    return sum(segment in (".", "..") for segment in url.path.split("/"))
