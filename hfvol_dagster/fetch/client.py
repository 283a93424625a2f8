"""Downloads files from one server, with pauses, retries and resumption."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import HTTPError, InvalidHeader, MaxRetryError

from hfvol_dagster.config.fetching import DownloadOptions
from hfvol_dagster.fetch.outcome import BadDownloadError, DownloadError, ServerError
from hfvol_dagster.store.files import flush, move
from hfvol_dagster.version import __version__

BUSY = (408, 429, 500, 502, 503, 504)
LONGEST_WAIT_SECONDS = 120
CHUNK_BYTES = 2**16
AGAIN = "The next `hfvol fetch` tries again."


class _CappedRetry(Retry):
    def get_retry_after(self, response: BaseHTTPResponse) -> float | None:
        try:
            seconds = super().get_retry_after(response)
        except InvalidHeader:
            return None
        if seconds and seconds > LONGEST_WAIT_SECONDS:
            raise ServerError(f"the server asks to be left alone for {seconds:,.0f} s", "Fetch again after that.")
        return seconds


def _wrapped(error: BaseException) -> BaseException | None:
    return next((one for one in error.args if isinstance(one, BaseException)), None)


def _cause(error: BaseException) -> str:
    """The innermost error, without the wrappers of two libraries."""
    while inner := error.__cause__ or error.__context__ or _wrapped(error):
        error = inner
    return str(getattr(error, "strerror", None) or error)


class Client:
    def __init__(self, vendor: str, options: DownloadOptions) -> None:
        self.base: str = getattr(options, f"{vendor}_url")
        self.remedy = f"Check the network and `{vendor}_url` under [downloads], or try later."
        self.on_activity: Callable[[str], None] = lambda activity: None
        self._options = options
        self._retry = _CappedRetry(
            total=options.retries,
            connect=2,
            read=2,
            other=0,
            status_forcelist=BUSY,
            backoff_factor=options.backoff_seconds,
            raise_on_status=False,
        )
        self._session = requests.Session()
        # Ranges count the bytes as they are sent, and the files are packed already.
        self._session.headers.update({"User-Agent": f"hfvol/{__version__}", "Accept-Encoding": "identity"})
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, HTTPAdapter(max_retries=self._retry))
        self._next_request = 0.0
        self._has_answered = False
        self._given_up: ServerError | None = None

    def close(self) -> None:
        self._session.close()

    def url(self, path: str) -> str:
        """The address of a path for use in messages, without a mirror's password."""
        return re.sub(r"(?<=://)[^/]*@", "", f"{self.base}/{path}", count=1)

    def start_of(self, path: str, size: int) -> bytes | None:
        """The first bytes of a file, or None if the server does not have it."""
        for _ in self._tries():
            with self._get(path) as response:
                try:
                    return None if response.status_code == 404 else response.raw.read(size, decode_content=True)
                except HTTPError as error:
                    cause = _cause(error)
        raise DownloadError(f"the download broke off ({cause})", AGAIN, self.url(path))

    def download(self, path: str, target: Path, verify: Callable[[Path], None]) -> bool:
        """Whether the server has the file. It becomes `target` once `verify` has raised no BadDownloadError."""
        part = target.with_name(f".{target.name}.part")
        # What an earlier fetch left may be of another version of the file. That must not use up a try.
        for _ in self._tries(extra=part.exists()):
            try:
                if not self._complete(path, part):
                    return False
                verify(part)
            except HTTPError as error:
                failure = DownloadError(f"the download broke off ({_cause(error)})", AGAIN, self.url(path))
            except BadDownloadError as error:
                part.unlink(missing_ok=True)
                failure = BadDownloadError(error.problem, f"It was not kept. {AGAIN}", self.url(path))
            except OSError:
                part.unlink(missing_ok=True)  # on a full disk, the room is worth more
                raise
            else:
                flush(part)
                move(part, target)
                return True
        raise failure

    def _tries(self, extra: bool = False) -> Iterator[None]:
        """Yield once for each try after a bad body, with waits. The session itself repeats failures before the body."""
        retry = self._retry.new(total=self._options.retries + extra)
        while True:
            yield
            try:
                retry = retry.increment()
            except MaxRetryError:
                return
            retry.sleep()

    def _complete(self, path: str, part: Path) -> bool:
        """Download what `part` lacks, resuming while that brings more. False if the server does not have the file."""
        while True:
            had = part.stat().st_size if part.exists() else 0
            with self._get(path, had) as response:
                if response.status_code == 404:
                    part.unlink(missing_ok=True)
                    return False
                if response.status_code == 416:  # nothing lies beyond what it has
                    return True
                continues = response.status_code == 206
                if continues and not response.headers.get("Content-Range", "").startswith(f"bytes {had}-"):
                    raise BadDownloadError("the server sent another part than was asked for")
                part.parent.mkdir(parents=True, exist_ok=True)
                try:
                    with part.open("ab" if continues else "wb") as file:
                        while chunk := response.raw.read1(CHUNK_BYTES, decode_content=True):
                            file.write(chunk)
                            self.on_activity(f"{path}, {file.tell() / 1e6:,.1f} MB")
                    return True
                except HTTPError:
                    if not continues or part.stat().st_size == had:
                        raise

    @contextmanager
    def _get(self, path: str, offset: int = 0) -> Iterator[requests.Response]:
        if self._given_up:
            raise self._given_up
        time.sleep(max(0, self._next_request - time.monotonic()))
        self._next_request = time.monotonic() + self._options.pause_seconds
        self.on_activity(path)
        headers, timeout = {"Range": f"bytes={offset}-"} if offset else {}, self._options.timeout_seconds
        try:
            response = self._session.get(f"{self.base}/{path}", headers=headers, stream=True, timeout=timeout)
        except ServerError as error:
            self._given_up = ServerError(error.problem, error.remedy, self.url(""))
            raise self._given_up from None
        except requests.RequestException as error:
            if self._has_answered:
                raise DownloadError(f"there is no answer ({_cause(error)})", AGAIN, self.url(path)) from None
            raise ServerError(f"the server does not answer ({_cause(error)})", self.remedy, self.url("")) from None
        self._has_answered = True
        with response:
            if response.status_code not in (200, 404, *((206, 416) if offset else ())):
                problem = f"the server answers {response.status_code} {response.reason}"
                slower = f"{AGAIN} If it limits the rate, raise `pause_seconds` under [downloads]."
                raise DownloadError(problem, slower if response.status_code in BUSY else self.remedy, self.url(path))
            yield response
            if response.status_code == 404:
                response.raw.drain_conn()  # so that the connection serves the next request
