"""URLs, kept apart from the secrets that they may hold: a user and password, and a signed query."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote, unquote

from mutdep_cli.errors import MutdepError

WEB_SCHEMES = ("https", "http")
_SCHEME = r"[A-Za-z][A-Za-z0-9+]+://"
# A password may hold a slash, as an S3 key often does. A colon is then its sign, unless a port follows that.
_CREDENTIALS = re.compile(r"([^/?#]*|[^/?#:\[]*:(?!\d+(?:[/?#]|$))[^@]*)@")
_LEAST_SECRET = 8  # free choice: a shorter piece of a query, such as "http", is no secret by itself


def is_url(given: Any) -> bool:
    return isinstance(given, str) and re.match(_SCHEME, given) is not None and not os.path.lexists(given)


@dataclass(frozen=True)
class Url:
    """Its `str` and its `repr` leave the secrets out."""

    scheme: str
    host: str  # or the bucket
    path: str  # without the first slash. On the web it is percent-encoded; in a store it is the key as it stands
    credentials: str = field(default="", repr=False)
    query: str = field(default="", repr=False)

    @classmethod
    def parse(cls, text: str) -> Url:
        scheme, _, rest = text.partition("://")
        found, on_web = _CREDENTIALS.match(rest), scheme.lower() in WEB_SCHEMES
        rest = rest[found.end() if found else 0 :]
        # In a store, ? is a wildcard unless a setting follows it, and # is part of the key.
        rest, query_mark = (rest.partition("#")[0], r"\?") if on_web else (rest, r"\?(?=[\w.-]+=)")
        place, *query = re.split(query_mark, rest, maxsplit=1)
        host, _, path = place.partition("/")
        return cls(scheme.lower(), host, path, found[1] if found else "", "".join(query))

    def __str__(self) -> str:
        return f"{self.scheme}://{self.host}/{self.path}"

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(map(unquote if self.scheme in WEB_SCHEMES else str, filter(None, self.path.split("/"))))

    def with_parts(self, parts: tuple[str, ...]) -> Url:
        path = "/".join(parts)
        return replace(self, path=quote(path, safe="/=") if self.scheme in WEB_SCHEMES else path)

    def with_secrets(self) -> str:
        """Only for the library that makes the request."""
        user = ":".join(quote(unquote(part), safe="") for part in self.credentials.split(":", 1))
        path, query = (quote(text, safe="%/:?@!$&'()*+,;=[]") for text in (self.path, self.query))
        return f"{self.scheme}://{user}{'@' * bool(user)}{self.host}/{path}{'?' * bool(query)}{query}"

    def hide_in(self, text: str) -> str:
        """A library's message, without these secrets or those of any other URL, such as a redirection's."""
        pieces = [*self.credentials.split(":"), *(setting.partition("=")[2] for setting in self.query.split("&"))]
        for piece in filter(lambda piece: len(piece) >= _LEAST_SECRET, pieces):
            for spelling in (piece, unquote(piece), quote(unquote(piece), safe="")):
                text = text.replace(spelling, "…")
        return without_secrets(text)


def label_of(given: str) -> str:
    """A path as it stands, or a URL without its secrets."""
    return str(Url.parse(given)) if is_url(given) else given


def without_secrets(text: str) -> str:
    """This text, with each URL in it as it may be shown."""

    def shown(found: re.Match[str]) -> str:
        url = Url.parse(found[0])
        return str(url) if url.credentials or url.query or "#" in found[0] else found[0]

    return re.sub(rf"{_SCHEME}\S*[^\s'\").,]", shown, text)


def require_local(given: Any, remedy: str) -> None:
    """For outputs and stored results."""
    if is_url(given):
        raise MutdepError(f"{Url.parse(given)} is a URL, and only data and --baseline may be one. {remedy}")
