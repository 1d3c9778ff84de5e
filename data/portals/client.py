"""Asks the portals politely: with pauses, again after a failure, and no sooner than they say."""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from urllib.parse import quote_plus, urlsplit

import requests

from ..core.limits import MAX_FILE_BYTES
from .download import Portal, Query

_TRIES = 6
_TIMEOUT_S = (15, 120)
_LONGEST_WAIT_S = 900
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_NO_DATA = (204, 404, 410)


class PortalError(Exception):
    """A portal gave no usable answer."""

    def __init__(self, cause: str, *, is_lasting: bool) -> None:
        super().__init__(cause)
        self.is_lasting = is_lasting
        """Whether further requests to that portal would fail too."""


class Client(logging.Filter):
    """One session for all portals. It alone knows the token, and keeps it out of replies, errors and logs."""

    def __init__(self, mirror: str | None, token: str | None, say: Callable[[str], None]) -> None:
        super().__init__()
        self._mirror = mirror
        self._token = token
        self._say = say
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"vppsim/{version('vppsim')}"
        self._free_at: dict[Portal, float] = {}
        # These loggers log each address in full.
        self._loggers = [logging.getLogger(f"urllib3.{name}") for name in ("connectionpool", "connection")]
        for logger in self._loggers:
            logger.addFilter(self)

    def close(self) -> None:
        self._session.close()
        for logger in self._loggers:
            logger.removeFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        if self._token:
            record.msg = (
                record.getMessage().replace(self._token, "TOKEN").replace(quote_plus(self._token), "TOKEN")
            )
            record.args = None
        return True

    def address(self, request: Query) -> str:
        """Where a request goes. A mirror has every portal's paths under its own address."""
        return self._mirror.rstrip("/") + urlsplit(request.url).path if self._mirror else request.url

    def send(self, request: Query) -> bytes:
        """The reply's body, which is empty if the portal says that it has no such data."""
        portal = request.portal
        cause = ""
        for attempt in range(_TRIES):
            time.sleep(max(0.0, self._free_at.get(portal, 0) - time.monotonic()))
            wait_s = 2.0**attempt
            try:
                with self._request(request) as response:
                    body = _read_within_limit(response)
            except requests.RequestException as error:
                # The error's text has the address, and so the token.
                cause = f"the connection failed ({type(error).__name__})"
            else:
                self._free_at[portal] = time.monotonic() + portal.pause_s
                if response.status_code not in _PASSING:
                    return self._body(response.status_code, body)
                cause = f"it answered {response.status_code}"
                wait_s = _retry_after_s(response) or wait_s * (5 if response.status_code == 429 else 1)
            if wait_s > _LONGEST_WAIT_S:
                raise PortalError(f"{cause}, and asks to wait {wait_s / 60:,.0f} minutes", is_lasting=True)
            self._free_at[portal] = time.monotonic() + max(wait_s, portal.pause_s)
            if attempt + 1 < _TRIES:
                self._say(f"{portal.name}: {cause}; trying again in {wait_s:.0f} s")
        raise PortalError(f"{cause} {_TRIES} times", is_lasting=True)

    def _request(self, request: Query) -> requests.Response:
        params = dict(request.params) | ({request.token_param: self._token} if request.token_param else {})
        method = "GET" if request.body is None else "POST"
        return self._session.request(
            method, self.address(request), params=params, json=request.body, timeout=_TIMEOUT_S, stream=True
        )

    def _body(self, status: int, body: bytes) -> bytes:
        if status in _NO_DATA or (status in (200, 400) and b"No matching data found" in body[:5_000]):
            return b""
        if status != 200:
            is_refused = status in (401, 403)
            raise PortalError(
                f"it answered {status}" + ", which refuses access" * is_refused, is_lasting=is_refused
            )
        return body.replace(self._token.encode(), b"TOKEN") if self._token else body


def _read_within_limit(response: requests.Response) -> bytes:
    body = bytearray()
    for piece in response.iter_content(65_536):
        body += piece
        if len(body) > MAX_FILE_BYTES:
            raise PortalError(
                f"its reply is past the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB", is_lasting=False
            )
    return bytes(body)


def _retry_after_s(response: requests.Response) -> float | None:
    """The header has seconds or a date."""
    text = response.headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    try:
        moment = parsedate_to_datetime(text)
    except ValueError:
        return None
    return max(0.0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
