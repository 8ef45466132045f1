"""An HTTP client with a rate limit, limits on response size and time, and retries."""

import os
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar
from urllib.parse import unquote, urlencode
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3.exceptions import HTTPError, LocationValueError, MaxRetryError

from atmocorr._errors import InputError

_RETRY_DELAYS_S = (2.0, 8.0, 30.0)  # The delay before each retry.
_DELAY_AFTER_429_S = 60.0  # Used if the service sends no Retry-After header.
_MAX_RETRY_DELAY_S = 120
# The timeout, in seconds, while no data arrive. A service can be slow to start its response.
_READ_TIMEOUT_S = 120.0
_RESPONSE_TIME_LIMIT_S = 900.0  # The time limit for a whole response, in seconds.
_MAX_RESPONSE_BYTES = 200 * 10**6  # The size limit. One year of one AERONET site is about 30 MB.

Parsed = TypeVar("Parsed")


class RetryableResponseError(Exception):
    """The response was incomplete or malformed, so a retry may succeed."""


class _RateLimitedRetry(urllib3.Retry):
    """A retry policy with fixed delays, in which each retry also counts towards the rate limit."""

    wait_for_rate_limit: Callable[[], None]

    def new(self, **changes: Any) -> Self:
        retry = super().new(**changes)
        retry.wait_for_rate_limit = self.wait_for_rate_limit
        return retry

    def get_backoff_time(self) -> float:
        return (
            _DELAY_AFTER_429_S
            if self.history[-1].status == 429
            else _RETRY_DELAYS_S[len(self.history) - 1]
        )

    def sleep(self, response: urllib3.BaseHTTPResponse | None = None) -> None:
        super().sleep(response)
        self.wait_for_rate_limit()


def service_url(default_url: str, variable: str) -> str:
    """Return the URL in the environment variable if it is set, or else the default URL."""
    url = (os.environ.get(variable) or default_url).rstrip("/")
    if not url.startswith(("http://", "https://")):
        raise InputError(
            f"the environment variable {variable} must start with http:// or https://, but it is "
            f"{url!r}",
            code="invalid-option",
        )
    return url


class Client:
    """A client for the web service at ``url``.

    The environment variable ``variable``, if set, replaces that URL.
    """

    def __init__(self, url: str, variable: str, *, requests_per_minute: int) -> None:
        self._url = service_url(url, variable)
        self._request_times: deque[float] = deque(maxlen=requests_per_minute)

    def get(
        self, path: str, query: Mapping[str, object], parse: Callable[[bytes], Parsed]
    ) -> Parsed:
        """Send a GET request and return the parsed response.

        If ``parse`` raises `RetryableResponseError`, the request is repeated.
        """
        address = f"{self._url}{path}?{urlencode(query)}" if query else self._url + path
        retry = _RateLimitedRetry(
            total=len(_RETRY_DELAYS_S),
            status_forcelist=(408, 429, *range(500, 600)),
            retry_after_max=_MAX_RETRY_DELAY_S,
        )
        retry.wait_for_rate_limit = self._wait_for_rate_limit
        try:
            with _connection_pool(address) as connections:
                self._wait_for_rate_limit()
                return self._fetch(connections, address, retry, parse)
        except LocationValueError as error:
            raise InputError(
                f"{address}: the URL is not valid: {error}", code="download-failed"
            ) from error
        except MaxRetryError as error:
            raise InputError(
                f"{address}: the download failed {len(_RETRY_DELAYS_S) + 1} times. The last error "
                f"was: {error.reason}",
                code="download-failed",
            ) from error

    def _fetch(
        self,
        connections: urllib3.PoolManager,
        address: str,
        retry: urllib3.Retry,
        parse: Callable[[bytes], Parsed],
    ) -> Parsed:
        """Return the parsed response, retrying if its body is incomplete or malformed.

        urllib3 retries only until a response starts. Both kinds of retry count towards the same
        limit.
        """
        try:
            with connections.request(
                "GET",
                address,
                headers={"User-Agent": "atmocorr"},
                retries=retry,
                timeout=_READ_TIMEOUT_S,
                preload_content=False,
            ) as response:
                retry = response.retries or retry
                return parse(_read_body(response, address))
        except (LocationValueError, MaxRetryError):
            raise
        except (RetryableResponseError, HTTPError) as error:
            retry = retry.increment("GET", address, error=error)
        retry.sleep()
        return self._fetch(connections, address, retry, parse)

    def _wait_for_rate_limit(self) -> None:
        if len(self._request_times) == self._request_times.maxlen:
            time.sleep(max(0.0, self._request_times[0] + 60.0 - time.monotonic()))
        self._request_times.append(time.monotonic())


def _connection_pool(address: str) -> urllib3.PoolManager:
    """Return a connection pool that uses the system's proxy, which urllib3 does not look up."""
    target = urllib3.util.parse_url(address)
    proxy = getproxies().get(target.scheme or "")
    if not proxy or proxy_bypass(target.netloc or ""):
        return urllib3.PoolManager()
    proxy_url = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
    proxy_headers = (
        urllib3.make_headers(proxy_basic_auth=unquote(proxy_url.auth)) if proxy_url.auth else None
    )
    return urllib3.ProxyManager(proxy_url.url, proxy_headers=proxy_headers)


def _read_body(response: urllib3.BaseHTTPResponse, address: str) -> bytes:
    if response.status >= 300:
        raise InputError(
            f"{address}: the server refused the request: HTTP {response.status} {response.reason}",
            code="download-failed",
        )
    body, deadline = bytearray(), time.monotonic() + _RESPONSE_TIME_LIMIT_S
    while chunk := response.read1(2**20):
        body += chunk
        if len(body) > _MAX_RESPONSE_BYTES:
            raise InputError(
                f"{address}: the response is larger than the limit of "
                f"{_MAX_RESPONSE_BYTES // 10**6} MB",
                code="limit-exceeded",
            )
        if time.monotonic() > deadline:
            raise RetryableResponseError("the response did not finish within the time limit")
    return bytes(body)
