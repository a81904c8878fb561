"""As much of S3 as a job store uses, in memory. moto takes so much CPU time that it would be what is measured."""

import hashlib
import re
import threading
import time
from email.utils import formatdate
from typing import NamedTuple
from xml.sax.saxutils import escape, unescape

from .proxies import Reply, Request, s3_error

PAGE = 1000


class Stored(NamedTuple):
    body: bytes
    etag: str
    modified: float


class MemoryS3:
    """One bucket, under any name."""

    def __init__(self) -> None:
        self._objects: dict[str, Stored] = {}
        self._lock = threading.Lock()

    def names(self, prefix: str) -> list[str]:
        with self._lock:
            return [key for key in self._objects if key.startswith(prefix)]

    def __call__(self, request: Request, body: bytes) -> Reply:
        with self._lock:
            match request.kind:
                case "LIST":
                    return self._list(request.query)
                case "DELETE":
                    return self._delete(request, body)
                case "PUT":
                    return self._put(request, body)
                case "GET" | "HEAD":
                    return self._get(request.key)
            return s3_error(501, "NotImplemented")

    def _get(self, key: str) -> Reply:
        if not (found := self._objects.get(key)):
            return s3_error(404, "NoSuchKey")
        modified, length = formatdate(found.modified, usegmt=True), str(len(found.body))
        return 200, {"etag": found.etag, "last-modified": modified, "content-length": length}, found.body

    def _put(self, request: Request, body: bytes) -> Reply:
        before, wanted = self._objects.get(request.key), request.headers.get("if-match")
        if (before and "if-none-match" in request.headers) or (wanted and wanted != (before and before.etag)):
            return s3_error(412, "PreconditionFailed")
        etag = f'"{hashlib.md5(body).hexdigest()}"'
        self._objects[request.key] = Stored(body, etag, time.time())
        return 200, {"etag": etag}, b""

    def _delete(self, request: Request, body: bytes) -> Reply:
        if request.method == "DELETE":
            self._objects.pop(request.key, None)
            return 204, {}, b""
        keys = re.findall("<Key>(.*?)</Key>", body.decode())
        for key in keys:
            self._objects.pop(unescape(key), None)
        deleted = "".join(f"<Deleted><Key>{key}</Key></Deleted>" for key in keys)
        return 200, {}, f"<DeleteResult>{deleted}</DeleteResult>".encode()

    def _list(self, query: dict[str, str]) -> Reply:
        after, most = query.get("continuation-token", query.get("start-after", "")), int(query.get("max-keys", PAGE))
        keys = sorted(key for key in self._objects if key.startswith(query.get("prefix", "")) and key > after)
        fields = [f"<IsTruncated>{str(len(keys) > most).lower()}</IsTruncated>"]
        if len(keys) > most:
            fields.append(f"<NextContinuationToken>{escape(keys[most - 1])}</NextContinuationToken>")
        for key in keys[:most]:
            body, etag, modified = self._objects[key]
            stamp = time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(modified))
            fields.append(
                f"<Contents><Key>{escape(key)}</Key><LastModified>{stamp}</LastModified>"
                f"<ETag>{etag}</ETag><Size>{len(body)}</Size></Contents>"
            )
        return 200, {}, f"<ListBucketResult>{''.join(fields)}</ListBucketResult>".encode()
