"""The filesystems that make the requests: pyarrow's for the object stores, and fsspec's for the web.

A store raises FileNotFoundError for what is not there and PermissionError for a denial. It can be pickled, and then
takes its endpoint and region to a Dask worker, which finds its own credentials.
"""

from __future__ import annotations

import os
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any, Protocol
from urllib.parse import parse_qsl, unquote, urlencode

from mutdep_cli.errors import MutdepError
from mutdep_cli.urls import WEB_SCHEMES, Url

Fetch = Callable[[int, int], bytes]  # the bytes from one offset up to another

# Free choices.
CONNECT_SECONDS, SILENCE_SECONDS = 10, 30
_GCS_RETRY_SECONDS = 15  # its client would go on for a quarter of an hour
_TAIL_BYTES = 4096
_DEEPEST_INDEX = 20

# pyarrow raises a plain OSError for most failures, in the words of each store's own client.
_DENIED = re.compile(
    r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE_DOES_NOT|PERMISSION_DENIED|UNAUTHENTICATED|ExpiredToken"
    r"|(?:status|Error:)\W*(?:\[\w*\] )?40[13]\b"
)
_MISSING = re.compile(r"^No such file|NO_SUCH_BUCKET|NO_SUCH_KEY|NOT_FOUND|(?:status|Error:)\W*(?:\[\w*\] )?404\b")


@dataclass(frozen=True)
class Stat:
    size: int | None  # None if the server does not tell
    version: tuple[object, ...]  # which any change of the content changes
    by_ranges: bool = True


class Store(Protocol):
    def stat(self, url: Url) -> Stat:
        """Of a file. A folder is not found."""

    def names(self, url: Url, recursive: bool) -> list[str]:
        """The paths in a folder, relative to it. Those of folders end in a slash."""

    def ranges(self, url: Url, size: int) -> AbstractContextManager[Fetch]: ...

    def download(self, url: Url, file: IO[bytes]) -> None: ...


def store_of(url: Url) -> Store:
    if url.scheme in WEB_SCHEMES:
        return WebStore()
    if url.scheme not in _FILESYSTEMS:
        raise MutdepError(
            f"{url}: only s3://, gs://, az:// and https:// URLs are read. Download it, or pipe it in and pass - as "
            "the path."
        )
    return ObjectStore(_FILESYSTEMS[url.scheme](replace(url, path="")))


def _s3(bucket: Url) -> Any:
    """Arrow reads AWS_ENDPOINT_URL itself, and asks Amazon for the bucket's region only if there is no endpoint."""
    from pyarrow.fs import FileSystem

    return FileSystem.from_uri(bucket.with_secrets())[0]


def _gcs(bucket: Url) -> Any:
    from pyarrow.fs import FileSystem

    settings: dict[str, object] = {"retry_limit_seconds": _GCS_RETRY_SECONDS}
    if emulator := os.environ.get("STORAGE_EMULATOR_HOST"):  # as Google's Python client takes it
        scheme, _, host = emulator.rstrip("/").rpartition("://")
        settings |= {"scheme": scheme or "http", "endpoint_override": host}
        bucket = replace(bucket, credentials="anonymous")
    return FileSystem.from_uri(
        replace(bucket, query=urlencode(settings | dict(parse_qsl(bucket.query)))).with_secrets()
    )[0]


def _azure(container: Url) -> Any:
    """The URL names no account, so that comes from the variables of Azure's command line, or those of adlfs."""
    from pyarrow.fs import AzureFileSystem

    def variable(*names: str) -> str | None:
        return next(filter(None, (os.environ.get(f"AZURE_STORAGE_{name}") for name in names)), None)

    connection = dict(pair.partition("=")[::2] for pair in (variable("CONNECTION_STRING") or "").split(";"))
    account = connection.get("AccountName") or variable("ACCOUNT", "ACCOUNT_NAME")
    if not account or container.credentials:
        raise MutdepError(
            f"{container}: name the storage account in AZURE_STORAGE_ACCOUNT or AZURE_STORAGE_CONNECTION_STRING, "
            "and the file as az://CONTAINER/PATH."
        )
    settings = {}
    if token := container.query or connection.get("SharedAccessSignature") or variable("SAS_TOKEN"):
        settings["sas_token"] = "?" + token.removeprefix("?")
    elif key := connection.get("AccountKey") or variable("KEY", "ACCOUNT_KEY"):
        settings["account_key"] = key
    suffix = connection.get("EndpointSuffix", "core.windows.net")
    endpoint = Url.parse(connection.get("BlobEndpoint") or f"https://{account}.blob.{suffix}")
    # To Arrow, an authority that begins with a dot follows the account's name. Any other has the account as its path.
    blob = endpoint.host if endpoint.parts else endpoint.host.removeprefix(account)
    for service, authority in (("blob", blob), ("dfs", blob.replace(".blob.", ".dfs."))):
        settings |= {f"{service}_storage_authority": authority, f"{service}_storage_scheme": endpoint.scheme}
    return AzureFileSystem(account, **settings)


_FILESYSTEMS = {"s3": _s3, "gs": _gcs, "az": _azure}


@dataclass(frozen=True, repr=False)
class ObjectStore:
    filesystem: Any

    def stat(self, url: Url) -> Stat:
        if not url.path or url.path.endswith("/"):
            raise FileNotFoundError
        with self._opened(url) as file:
            about = file.metadata()
            return Stat(file.size(), tuple(about.get(name) for name in ("ETag", "etag", "generation")))

    def names(self, url: Url, recursive: bool) -> list[str]:
        from pyarrow.fs import FileSelector

        folder = "/".join((url.host, *url.parts))
        # For Google, Arrow's listing of one level leaves out the folders that only their files' names imply.
        with _object_errors():
            found = self.filesystem.get_file_info(FileSelector(folder, recursive=recursive or url.scheme == "gs"))
        names = [each.path.removeprefix(folder).strip("/") + ("" if each.is_file else "/") for each in found]
        return names if recursive else sorted({"".join(name.partition("/")[:2]) for name in names})

    @contextmanager
    def ranges(self, url: Url, size: int) -> Iterator[Fetch]:
        def fetch(start: int, stop: int) -> bytes:
            with _object_errors():
                return file.read_at(stop - start, start)

        with self._opened(url) as file:
            yield fetch

    def download(self, url: Url, file: IO[bytes]) -> None:
        with self._opened(url) as stored:
            shutil.copyfileobj(stored, file, 2**23)

    @contextmanager
    def _opened(self, url: Url) -> Iterator[Any]:
        with _object_errors(), self.filesystem.open_input_file(f"{url.host}/{url.path}") as file:
            yield file


@contextmanager
def _object_errors() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise FileNotFoundError from None
    except OSError as error:
        if _DENIED.search(str(error)):
            raise PermissionError from None
        if _MISSING.search(str(error)):
            raise FileNotFoundError from None
        raise OSError(str(error).partition(" error_info=")[0]) from None  # Google's client adds its inner state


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
        folder = replace(url, path=url.with_parts(url.parts).path + "/" * bool(url.parts)).with_secrets()
        with _web() as web:
            links = [link.removeprefix(folder.rstrip("/") + "/") for link in web.ls(folder, detail=False)]
        # Other links sort the page, or lead out of the folder.
        direct = (re.fullmatch(r"(?:\./)?(?!\.\.?/?$)([^/?#:]+/?)", link) for link in links)
        names = sorted({unquote(found[1]) for found in direct if found})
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


@contextmanager
def _web() -> Iterator[Any]:
    """fsspec keeps one filesystem for each thread. `encoded` leaves a signed query as it was signed."""
    import aiohttp
    from fsspec.implementations.http import HTTPFileSystem

    timeout = aiohttp.ClientTimeout(total=None, sock_connect=CONNECT_SECONDS, sock_read=SILENCE_SECONDS)
    client = {"timeout": timeout, "trust_env": True}  # for proxies and .netrc
    try:
        yield HTTPFileSystem(
            simple_links=False, encoded=True, client_kwargs=client, headers={"Accept-Encoding": "identity"}
        )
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
