"""The web as a store, through fsspec."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from html.parser import HTMLParser
from typing import IO, Any
from urllib.parse import urljoin

from mutdep_cli.read.remote.store import Fetch, Stat
from mutdep_cli.urls import Url

# Free choices.
CONNECT_SECONDS, SILENCE_SECONDS = 10, 30
_TAIL_BYTES = 4096
_DEEPEST_INDEX = 20


class WebStore:
    """A folder is an index page, whose links name its files."""

    def stat(self, url: Url) -> Stat:
        with _web() as web:
            about = web.info(url.with_secrets())
        if about.get("mimetype") == "text/html" and not Url.parse(about["url"]).path.rpartition("/")[2]:
            raise FileNotFoundError
        size, version = about["size"], about.get("ETag") or about.get("Last-Modified")
        if not size or size < 2 or not about.get("partial", True):
            return Stat(size, (version,), by_ranges=False)
        # The last bytes show whether ranges are served, and many a change where the server names no version.
        try:
            with self.ranges(url, size) as fetch:
                return Stat(size, (version, zlib.crc32(fetch(max(size - _TAIL_BYTES, 1), size))))
        except ValueError:
            return Stat(size, (version,), by_ranges=False)

    def names(self, url: Url, recursive: bool, depth: int = 0) -> list[str]:
        if depth > _DEEPEST_INDEX:
            raise OSError(f"its index pages are nested over {_DEEPEST_INDEX} deep")
        folder = replace(url, path=url.with_parts(url.parts).path + "/" * bool(url.parts))
        with _web() as web:
            names = _linked_names(web.cat_file(folder.with_secrets()).decode(errors="replace"), folder)
        if not names:
            raise FileNotFoundError
        for name in [name for name in names if recursive and name.endswith("/")]:
            try:
                below = self.names(url.with_parts((*url.parts, name[:-1])), True, depth + 1)
            except FileNotFoundError:
                with _web() as web:
                    web.info(url.with_parts((*url.parts, name)).with_secrets())  # it must be empty, and not gone
            else:
                names += [name + each for each in below]
        return names

    @contextmanager
    def ranges(self, url: Url, size: int) -> Iterator[Fetch]:
        def fetch(start: int, stop: int) -> bytes:
            with _web() as web, web.open(url.with_secrets(), size=size, cache_type="none") as file:
                file.seek(start)
                return file.read(stop - start)

        yield fetch

    def download(self, url: Url, file: IO[bytes]) -> None:
        with _web() as web:
            web.get_file(url.with_secrets(), file)


def _linked_names(page: str, folder: Url) -> list[str]:
    """Of the links that lead one step into the folder. fsspec's own listing loses names that begin with "http"."""
    targets: list[Url] = []

    class Links(HTMLParser):
        def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
            with suppress(ValueError):  # a link that is no URL
                if tag == "a" and (link := dict(attrs).get("href")):
                    targets.append(Url.parse(urljoin(str(folder), link)))

    Links().feed(page)
    inside = (url for url in targets if url.host == folder.host and url.parts and url.parts[:-1] == folder.parts)
    return sorted({url.parts[-1] + "/" * url.path.endswith("/") for url in inside})


@contextmanager
def _web() -> Iterator[Any]:
    """fsspec keeps one filesystem for each thread. `encoded` leaves a signed query as it was signed."""
    import aiohttp
    from fsspec.implementations.http import HTTPFileSystem

    timeout = aiohttp.ClientTimeout(total=None, sock_connect=CONNECT_SECONDS, sock_read=SILENCE_SECONDS)
    client = {"timeout": timeout, "trust_env": True}  # for proxies and .netrc
    try:
        yield HTTPFileSystem(encoded=True, client_kwargs=client, headers={"Accept-Encoding": "identity"})
    except Exception as error:
        # `info` reports every failure as a missing file, with the real one as its cause.
        cause = error.__cause__ if isinstance(error, FileNotFoundError) and error.__cause__ else error
        status = cause.status if isinstance(cause, aiohttp.ClientResponseError) else None
        if status in (401, 403):
            raise PermissionError from None
        if status in (404, 410):
            raise FileNotFoundError from None
        if status is not None and status >= 400:
            raise OSError(f"the server answers with HTTP status {status}") from None
        if isinstance(cause, aiohttp.ClientPayloadError | aiohttp.ServerDisconnectedError):
            raise OSError("the connection broke") from None
        if isinstance(cause, TimeoutError):
            raise OSError("the server stopped answering") from None
        raise cause from None
