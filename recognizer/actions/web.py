"""`http`: a request with a JSON body, as a webhook wants."""

import functools
import http.client
import re
import string
import urllib.error
import urllib.request
from urllib.parse import quote

from recognizer.actions.body import body_of, encoded
from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, Resources
from recognizer.text import reason
from recognizer.text.yaml_file import Node

_METHODS = ("POST", "GET", "PUT", "PATCH", "DELETE")
_in_url = functools.partial(quote, safe="")
_in_header = functools.partial(quote, safe=string.punctuation + " ")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """They would carry the secrets to another host, and drop the body."""

    def redirect_request(self, *_: object) -> None:
        return None


class Http(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        entries = node.entries(("url", "method", "headers", "json"), "url") if node.is_mapping else {"url": node}
        if not entries["url"].text().startswith(("http://", "https://", "${")):
            raise entries["url"].error("this is not a web address; begin it with http:// or https://")
        self._url = self.template(entries["url"], secrets=True)
        self._method = entries["method"].text().upper() if "method" in entries else "POST"
        if self._method not in _METHODS:
            raise entries["method"].error(f"unknown method; give one of {', '.join(_METHODS)}")
        headers = entries["headers"].pairs() if "headers" in entries else []
        self._headers = {name.text(): self.template(value, secrets=True) for name, value in headers}
        self._body = body_of(entries["json"], self) if "json" in entries else None

    def describe(self, values: Values) -> str:
        body = f" {encoded(self._body, values, False)}" if self._body else ""
        return f"{self._method} {self._url.fill(values, _in_url)}{body}"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        url = self._url.fill(values, _in_url, reveal=True)
        if not url.startswith(("http://", "https://")):
            raise FailedError("this is not a web address; begin it with http:// or https://")
        url = re.sub(r"(?<=[^/:]/).*", lambda path: quote(path[0], string.punctuation), url, count=1)
        headers = {name: value.fill(values, _in_header, reveal=True) for name, value in self._headers.items()}
        data = encoded(self._body, values, True).encode() if self._body else None
        try:
            request = urllib.request.Request(
                url, data, {"Content-Type": "application/json"} if data else {}, method=self._method
            )
            for name, value in headers.items():
                request.add_header(name, value)
            urllib.request.build_opener(_NoRedirects).open(request, timeout=self.seconds).close()
        except urllib.error.HTTPError as error:
            raise FailedError(f"the server answered {error.code}; check the address and the headers") from None
        except OSError as error:
            cause = getattr(error, "reason", error)
            raise FailedError(f"{reason(cause)}; check the address, and that the server is up") from None
        except (ValueError, http.client.HTTPException):  # their messages would show the secrets
            raise FailedError("the address, a header or the answer is malformed; check them") from None
