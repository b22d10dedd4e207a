"""Objects in an S3 bucket."""

import errno
import io
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import obstore.store
from obstore.exceptions import BaseError

from filmroom.archive.filesystem import own_files
from filmroom.archive.objects import S3Access, as_file, checked_key
from filmroom.archive.silence import Silence
from filmroom.archive.spool import Spool
from filmroom.errors import FilmroomError, UnreachableError
from filmroom.limits import MIB
from filmroom.settings import s3_parts

# The smallest part that S3 takes. Its 10,000 parts make an object of 52 GB.
PART_BYTES = 5 * MIB
_WRONG_KEYS = "it refuses these keys; check s3_access_key, s3_secret_key and their rights"
_CAUSES = {
    "NoSuchBucket": "there is no such bucket; create it first",
    "403 Forbidden": _WRONG_KEYS,
    "401 Unauthorized": _WRONG_KEYS,
    "redirect": "the bucket is in another region; check s3_region",
    "certificate": "its TLS certificate is not trusted",
}


class S3Store:
    def __init__(self, location: str, access: S3Access, scratch: Path) -> None:
        try:
            bucket, prefix = s3_parts(location)
        except ValueError as error:
            raise FilmroomError(f"that is not an S3 location: {error}") from None
        self.location, self._scratch = f"s3://{bucket}/{prefix}".removesuffix("/"), scratch
        options, self._silence = _options(access), Silence(access.timeout_seconds)
        try:
            self._bucket = obstore.store.S3Store(bucket, prefix=prefix or None, **options)
        except (BaseError, ValueError):
            raise FilmroomError(
                f"{self.location} cannot be opened; check the s3_ settings, and AWS_ variables"
            ) from None

    def put(self, spools: Mapping[str, Spool]) -> None:
        for key, spool in spools.items():
            with Path(spool.part.path).open("rb") as file:
                self.write(key, file)

    def write(self, key: str, content: bytes | IO[bytes]) -> None:
        checked_key(key)
        file, failures = as_file(content), list[Exception]()

        def parts() -> Iterator[bytes]:
            try:
                yield from iter(partial(file.read, PART_BYTES), b"")
            except Exception as error:  # obstore would make it look like the store's
                failures.append(error)
                raise

        rest = parts()
        first, second = next(rest, b""), next(rest, b"")
        whole = chain((first, second), rest) if second else first
        try:
            with self._asking():
                self._bucket.put(key, whole, chunk_size=PART_BYTES, max_concurrency=2)
        except Exception:
            if failures:
                raise failures[0] from None
            raise

    def open(self, key: str) -> IO[bytes]:
        with self._asking(checked_key(key)):
            answer = self._bucket.get(key)
            size, version = answer.meta["size"], answer.meta["e_tag"]
            if size <= PART_BYTES:
                return io.BytesIO(answer.bytes())

        def fetch(start: int, end: int) -> bytes:
            options: Any = {"range": (start, end)} | ({"if_match": version} if version else {})
            with self._asking(key):
                return bytes(self._bucket.get(key, options=options).bytes())

        return io.BufferedReader(_FetchedFile(size, fetch, self._scratch))

    def size(self, key: str) -> int | None:
        with suppress(FileNotFoundError), self._asking(checked_key(key)):
            return self._bucket.head(key)["size"]
        return None

    def keys(self, prefix: str = "") -> Iterator[str]:
        with self._asking():
            for page in self._bucket.list(prefix.strip("/") or None, chunk_size=1000):
                paths = (entry["path"] for entry in page)
                yield from (p for p in paths if p.rpartition("/")[2][:1] not in ("", "."))

    def discard(self, key: str) -> None:
        with suppress(FileNotFoundError), self._asking(checked_key(key)):
            self._bucket.delete(key)

    @contextmanager
    def _asking(self, key: str | None = None) -> Iterator[None]:
        """The server's own words are left out, as they can quote the access key."""
        name = f"the object store {self.location}"
        if self._silence.is_recent:
            raise UnreachableError(f"{name} does not answer")
        try:
            with self._silence.watching():
                yield
        except (BaseError, OSError, ValueError) as error:
            said = str(error)
            if key and isinstance(error, FileNotFoundError) and "NoSuchBucket" not in said:
                raise FileNotFoundError(errno.ENOENT, "there is no such object", key) from None
            code = re.search(r"<Code>([A-Za-z]{1,60})</Code>|status code: ([34]\d\d)", said)
            unquoted = re.sub(r"https?://\S+", "", said)
            cause = next((why for sign, why in _CAUSES.items() if sign in unquoted), None)
            if cause or code:
                cause = cause or f"it answers {code and (code[1] or code[2])}"
                raise UnreachableError(f"{name} cannot be used: {cause}") from None
            raise UnreachableError(f"{name} is down or does not answer") from None


def _options(access: S3Access) -> dict[str, Any]:
    patience = timedelta(seconds=access.timeout_seconds)
    endpoint = access.endpoint or f"https://s3.{access.region}.amazonaws.com"
    options: dict[str, Any] = {
        # Always named, or AWS_* variables that are meant for another program would count.
        "endpoint": endpoint,
        "aws_endpoint_url_s3": endpoint,
        "region": access.region,
        "virtual_hosted_style_request": False,
        "skip_signature": False,
        "disable_bulk_delete": True,
        "client_options": {
            "allow_http": access.endpoint.startswith("http:"),
            "connect_timeout": patience,
            "read_timeout": patience,
            "timeout": 4 * patience,
        },
        "retry_config": {"max_retries": 3, "retry_timeout": patience / 2},
    }
    if access.access_key and access.secret_key:
        keys = {"access_key_id": access.access_key, "secret_access_key": access.secret_key}
        if not all(re.fullmatch("[!-~]+", key) for key in keys.values()):
            raise FilmroomError("s3_access_key or s3_secret_key holds a space or a stray character")
        # With a provider, obstore looks nowhere else, not even for a session token.
        options["credential_provider"] = lambda: keys | {"token": None, "expires_at": None}
    elif access.access_key or access.secret_key or not access.machine_role:
        raise FilmroomError(
            "S3 needs both s3_access_key and s3_secret_key. To use the role of the cloud machine "
            "that this runs on, give neither and set s3_machine_role"
        )
    return options


class _FetchedFile(io.RawIOBase):
    """Fetches each part when it is first read, and keeps it in a nameless file.

    So a frame of a long cine costs one part, and what is served is the copy that was checked.
    """

    def __init__(self, size: int, fetch: Callable[[int, int], bytes], scratch: Path) -> None:
        self._size, self._fetch, self._position = size, fetch, 0
        self._fetched: set[int] = set()
        with own_files():
            self._copy = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        start = self._position // PART_BYTES * PART_BYTES
        end = min(start + PART_BYTES, self._size)
        content = None if start in self._fetched else self._fetch(start, end)
        with own_files():  # a full disk here is no damage to the object
            if content is not None:
                self._copy.seek(start)
                self._copy.write(content)
                self._copy.flush()
                self._fetched.add(start)
            self._copy.seek(self._position)
            count = self._copy.readinto(memoryview(buffer).cast("B")[: end - self._position])
        self._position += count
        return count

    def close(self) -> None:
        with suppress(AttributeError, OSError):
            self._copy.close()
        super().close()
