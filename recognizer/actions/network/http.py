"""The action `http`, which makes one request, as a webhook or a REST API wants it."""

import base64
import contextlib
import html
import http.client
import importlib.metadata
import json
import re
import ssl
import string
import urllib.error
import urllib.request
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any
from urllib.parse import SplitResult, quote, quote_plus, unquote

from recognizer.actions.network.body import Body, JsonBody, TextBody, is_structure
from recognizer.actions.network.sockets import discard_unsent, why_no_connection
from recognizer.actions.network.urls import NOT_AN_ADDRESS, percent_encode, real_url, shown_url
from recognizer.actions.slots import Slot, TextTemplate
from recognizer.actions.step import POLL_SECONDS, ActionStep, Deadline, FailedError, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.text import printable
from recognizer.text.yaml_file import Node

_METHODS = ("POST", "GET", "PUT", "PATCH", "DELETE")
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_ERROR_BYTES_READ = 16 * 1024
_ERROR_LETTERS_SHOWN = 200
_MAY_HAVE_ACTED = "the server may have acted on it, and it will not be sent again"

_in_header = partial(quote, safe=string.punctuation + " ")


class Http(ActionStep):
    """Sends a request once, and is done when the server answers with a status of 2xx."""

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        keys = ("url", "method", "headers", "json", "body")
        entries = node.entries(keys, "url") if node.is_mapping else {"url": node}
        self._url_node = entries["url"]
        if not self._url_node.text().lower().startswith(("http://", "https://", "${")):
            raise self._url_node.error(NOT_AN_ADDRESS)
        self._url = self.template(self._url_node, secrets=True)
        self._method = entries["method"].text().upper() if "method" in entries else "POST"
        if self._method not in _METHODS:
            raise entries["method"].error(f"unknown method; give one of {', '.join(_METHODS)}")
        self._headers = self._read_headers(entries["headers"]) if "headers" in entries else {}
        self._body = self._read_body(entries)

    def prepare(self, resources: Resources) -> None:
        super().prepare(resources)
        _tls_context()  # reading the system's certificates is slow
        try:
            real_url(self._url, {part.name: 1 for part in self._url.parts if isinstance(part, Slot)})
        except FailedError as error:
            raise self._url_node.error(str(error)) from None

    def describe(self, values: Values) -> str:
        body = f" {self._body.fill(values)}" if self._body else ""
        return f"{self._method} {shown_url(self._url, values)}{body}"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        url = real_url(self._url, values)
        headers = self._default_headers(url)
        headers |= {name: value.fill(values, _in_header, reveal=True) for name, value in self._headers.items()}
        data = self._body.fill(values, reveal=True).encode() if self._body else None
        address = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
        try:
            _send(urllib.request.Request(address, data, headers, method=self._method), deadline)
        except urllib.error.HTTPError as error:
            credentials = headers.get("Authorization", "").split()[-1:]
            with error:
                raise FailedError(_refusal(error, [*self.secrets, unquote(url.password or ""), *credentials])) from None
        except urllib.error.URLError as error:
            cause = why_no_connection(error.reason) if isinstance(error.reason, OSError) else error.reason
            raise FailedError(f"no connection to the server: {cause}; check the address, and that it is up") from None
        except TimeoutError:
            raise FailedError(f"no answer came in time; {_MAY_HAVE_ACTED}") from None
        except (ValueError, http.client.InvalidURL):  # their messages would show the secrets
            raise FailedError("the address or a header holds a character that it cannot; check them") from None
        except (OSError, http.client.HTTPException):
            raise FailedError(f"the answer was cut off or was not HTTP; {_MAY_HAVE_ACTED}") from None

    def _read_headers(self, node: Node) -> dict[str, TextTemplate]:
        """The names get the letter case that urllib gives them, so that each replaces a default of that name."""
        headers = {}
        for name, value in node.pairs():
            if not _HEADER_NAME.fullmatch(name.text()):
                raise name.error("a header's name holds only ASCII letters, digits and hyphens; correct it")
            headers[name.text().capitalize()] = template = self.template(value, secrets=True)
            if re.search(r"[^\t -~\xa0-\xff]", template.literal):
                raise value.error("a header holds one line of Latin letters; send other text in the body")
        return headers

    def _read_body(self, entries: Mapping[str, Node]) -> Body | None:
        if "json" in entries and "body" in entries:
            raise entries["body"].error("a request has one body; keep either `json` or `body`")
        if "body" in entries:
            is_form = "Content-type" in self._headers and "urlencoded" in self._headers["Content-type"].literal
            return TextBody(self.template(entries["body"], secrets=True), percent_encode if is_form else str)
        if "json" not in entries:
            return None
        if not is_structure(node := entries["json"]) and (text := self.template(node, secrets=True)).is_json:
            return TextBody(text)
        return JsonBody(node, self)

    def _default_headers(self, url: SplitResult) -> dict[str, str]:
        headers = {"User-agent": _user_agent()}
        if self._body:
            headers["Content-type"] = "application/json" if self._body.is_json else "text/plain; charset=utf-8"
        if url.username is not None:
            login = unquote(f"{url.username}:{url.password or ''}")
            headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        return headers


def _send(request: urllib.request.Request, deadline: Deadline) -> None:
    """Make the request, through the proxy that the environment names if any. It raises as `urlopen` does."""
    opener = urllib.request.build_opener(_NoRedirects, _TimelyHandler(deadline))
    opener.open(request, timeout=max(deadline.remaining, POLL_SECONDS)).close()


class _TimelyHandler(urllib.request.HTTPSHandler, urllib.request.HTTPHandler):
    def __init__(self, deadline: Deadline) -> None:
        super().__init__(context=_tls_context())
        self._deadline = deadline

    def do_open(self, http_class: Any, req: urllib.request.Request, **options: Any) -> http.client.HTTPResponse:
        return super().do_open(_timely(http_class, self._deadline), req, **options)


def _timely(connection_class: Any, deadline: Deadline) -> Any:
    """A kind of connection that sends nothing past the deadline, as it could after a slow name look-up."""

    class Connection(connection_class):
        def connect(self) -> None:
            super().connect()
            deadline.check()
            self.sock.settimeout(max(deadline.remaining, POLL_SECONDS))

        def getresponse(self) -> http.client.HTTPResponse:
            try:
                return super().getresponse()
            except TimeoutError:
                discard_unsent(self.sock)
                raise

    return Connection


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following a redirect would carry the secrets to another host, and drop the body."""

    def redirect_request(self, *_: object) -> None:
        return None


@cache
def _tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()


@cache
def _user_agent() -> str:
    """Some hosts of webhooks turn away the one that Python sends."""
    try:
        return f"cwr/{importlib.metadata.version('cwr')}"
    except importlib.metadata.PackageNotFoundError:
        return "cwr"


def _refusal(answer: urllib.error.HTTPError, secrets: Iterable[str]) -> str:
    """The message for an answer that is no success, with the start of what the server said and none of the secrets."""
    if 300 <= answer.code < 400:
        return f"the server answered {answer.code}, and redirects are not followed; give the address that it leads to"
    text = ""
    with contextlib.suppress(OSError, http.client.HTTPException, LookupError):
        text = answer.read(_ERROR_BYTES_READ).decode(answer.headers.get_content_charset("utf-8"), "replace")
    if answer.headers.get_content_subtype() == "html":
        text = html.unescape(re.sub(r"(?is)<(style|script).*?(</\1>|$)|<[^<>]*>", " ", text))
    forms = {form for secret in secrets if secret for form in _echoed_forms(secret)}
    for form in sorted(forms, key=len, reverse=True):
        text = text.replace(form, "***")
    said = printable(" ".join(text.split())[:_ERROR_LETTERS_SHOWN])
    return f"the server answered {answer.code}" + (f": {said}" if said else "; check the address and the headers")


def _echoed_forms(secret: str) -> Iterable[str]:
    """The ways in which a server may write a secret back."""
    in_json = json.dumps(secret)[1:-1]
    in_urls = (percent_encode(secret), quote(secret, "/:@"), quote_plus(secret))
    return (secret, in_json, in_json.replace("/", "\\/"), html.escape(secret), *in_urls)
