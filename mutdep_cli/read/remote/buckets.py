"""S3, Google Cloud Storage and Azure as stores, through pyarrow's filesystems."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any
from urllib.parse import parse_qsl, urlencode

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.remote.store import Fetch, Stat
from mutdep_cli.urls import Url

_GCS_RETRY_SECONDS = 15  # free choice: its client would go on for a quarter of an hour

# pyarrow raises a plain OSError for most failures, in the words of each store's own client.
_DENIED = re.compile(
    r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE_DOES_NOT|PERMISSION_DENIED|UNAUTHENTICATED|ExpiredToken"
    r"|(?:status|Error:)\W*(?:\[\w*\] )?40[13]\b"
)
_MISSING = re.compile(r"^No such file|NO_SUCH_BUCKET|NO_SUCH_KEY|NOT_FOUND|(?:status|Error:)\W*(?:\[\w*\] )?404\b")


def bucket_of(url: Url) -> Bucket:
    if url.scheme not in _FILESYSTEMS:
        raise MutdepError(
            f"{url}: only s3://, gs://, az:// and https:// URLs are read. Download it, or pipe it in and pass - as "
            "the path."
        )
    return Bucket(_FILESYSTEMS[url.scheme](replace(url, path="")))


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
class Bucket:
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
