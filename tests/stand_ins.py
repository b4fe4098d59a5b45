"""Servers on the loopback address that stand in for S3 and for the web. They note requests, and can fail."""

import logging
import os
import re
import socket
import threading
import zlib
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote


@dataclass
class Request:
    method: str
    target: str  # the path and the query, as they were sent
    headers: dict
    sent: int = 0  # bytes


def never(request):
    return None


class Server:
    refuse = never  # gives a request the status with which it fails
    cut = never  # says whether the answer breaks off halfway

    def serve(self, server):
        self.server, self.requests, self.refuse, self.cut = server, [], never, never
        self.endpoint = f"http://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def upload(self, folder, prefix="data"):
        for file in filter(lambda path: path.is_file(), folder.rglob("*")):
            self.put(f"{prefix}/{file.relative_to(folder).as_posix()}", file.read_bytes())
        return self.url(prefix)

    def bytes_sent(self):
        return sum(request.sent for request in self.requests)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()


class S3(Server):
    """moto. With an endpoint, a region and keys, no client has cause to ask any other address."""

    def __init__(self, patch):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        settings = {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy", "EC2_METADATA_DISABLED": "true"}
        settings |= dict.fromkeys(("REGION", "DEFAULT_REGION"), "us-east-1")
        settings |= dict.fromkeys(("CONFIG_FILE", "SHARED_CREDENTIALS_FILE"), os.devnull)
        for name, value in settings.items():
            patch.setenv(f"AWS_{name}", value)
        patch.setenv("no_proxy", "127.0.0.1")

        import boto3
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").disabled = True
        self._moto, self._buckets = create_backend_app("s3"), 0
        self.serve(make_server("127.0.0.1", 0, self._answer, threaded=True))
        patch.setenv("AWS_ENDPOINT_URL", self.endpoint)
        self.client = boto3.client("s3", endpoint_url=self.endpoint, region_name="us-east-1")

    def reset(self):
        self._buckets += 1
        self.bucket, self.refuse, self.cut = f"bucket-{self._buckets}", never, never
        self.client.create_bucket(Bucket=self.bucket)
        self.requests.clear()
        return self

    def url(self, key):
        return f"s3://{self.bucket}/{key}"

    def put(self, key, content):
        self.client.put_object(Bucket=self.bucket, Key=key, Body=content)
        return self.url(key)

    def delete(self, key):
        self.client.delete_object(Bucket=self.bucket, Key=key)

    def _answer(self, environ, start):
        headers = {"Range": environ.get("HTTP_RANGE"), "Authorization": environ.get("HTTP_AUTHORIZATION")}
        request = Request(environ["REQUEST_METHOD"], environ["RAW_URI"], headers)
        if request.method not in ("GET", "HEAD"):
            return self._moto(environ, start)
        self.requests.append(request)
        if status := self.refuse(request):
            start(f"{status} Refused", [("Content-Type", "application/xml")])
            return [b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"]
        body = b"".join(self._moto(environ, start))
        request.sent = len(body)
        return self._broken_off(body, environ["werkzeug.socket"]) if self.cut(request) else [body]

    def _broken_off(self, body, connection):
        yield body[: len(body) // 2]
        connection.shutdown(socket.SHUT_RDWR)


class Web(Server):
    """Files and index pages, with or without ranges, an ETag and a length."""

    def __init__(self):
        self.files, self.ranges, self.etag, self.length = {}, True, True, True
        answer = self._answer

        class Handler(BaseHTTPRequestHandler):
            do_GET = do_HEAD = lambda self: answer(self)

            def log_message(self, *_):
                pass

        self.serve(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        self.server.handle_error = lambda *_: None  # a client may leave before the end

    def url(self, key):
        return f"{self.endpoint}/{quote(key, safe='/=*[]')}"

    def put(self, key, content):
        self.files[key] = content
        return self.url(key)

    def delete(self, key):
        del self.files[key]

    def _answer(self, handler):
        self.requests.append(request := Request(handler.command, handler.path, dict(handler.headers)))
        status = self.refuse(request)
        status, headers, body = (status, {}, b"") if status else self._content(request)
        handler.send_response(status)
        for name, value in (headers | ({"Content-Length": len(body)} if self.length else {})).items():
            handler.send_header(name, str(value))
        handler.end_headers()
        if request.method == "GET":
            request.sent = len(body)
            handler.wfile.write(body[: len(body) // 2] if self.cut(request) else body)

    def _content(self, request):
        path = request.target.partition("?")[0]
        key = unquote(path[1:])
        if key in self.files:
            body = self.files[key]
            headers = {"ETag": f'"{zlib.crc32(body)}"'} if self.etag else {}
            if self.ranges and (asked := re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("Range", ""))):
                headers["Content-Range"] = f"bytes {asked[1]}-{asked[2]}/{len(body)}"
                return 206, headers, body[int(asked[1]) : int(asked[2]) + 1]
            return 200, headers, body
        if any(name.startswith(f"{key}/") for name in self.files):
            return 301, {"Location": f"{path}/"}, b""
        inside = [name[len(key) :] for name in self.files if name.startswith(key) and path.endswith("/")]
        links = ["../", "?C=N;O=D", *{quote("".join(name.partition("/")[:2])) for name in inside}]
        page = "".join(f'<a href="{link}">link</a>' for link in links)
        return 200 if inside else 404, {"Content-Type": "text/html"}, page.encode()
