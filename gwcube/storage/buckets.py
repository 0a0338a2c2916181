"""Clients of object stores, set up from each process's own environment, and their failures in plain words."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache
from typing import Any, TypeVar

from gwcube.storage.credentials import KEY_ID, SECRET, TOKEN, StoreError, s3_settings

Answer = TypeVar("Answer")
Variables = tuple[tuple[str, str], ...]

_VARIABLES = ("AWS_", "GOOGLE_", "AZURE_")
# obstore tries again after a server's error or a lost connection. Each pause is drawn between the first one and `base`
# times the last, so pauses need not grow, and only the time that has passed can bound the tries.
PATIENCE, _PATIENCE_AT_FIRST = timedelta(minutes=2), timedelta(seconds=2)
_PAUSES = {"init_backoff": timedelta(seconds=0.05), "max_backoff": timedelta(seconds=5), "base": 4}
_REQUEST_TIME = timedelta(minutes=10)

_WRONG_REGION = "it lies in another region. Set AWS_REGION to the bucket's"
_EXPIRED = f"the temporary keys have expired. Sign in again, or renew them and {TOKEN}"
_CAUSES = {  # by S3's error code
    "NoSuchBucket": "its bucket does not exist. Make it, or check AWS_ENDPOINT_URL",
    "ExpiredToken": _EXPIRED,
    "TokenRefreshRequired": _EXPIRED,
    "InvalidToken": f"{TOKEN} does not go with the keys",
    "InvalidAccessKeyId": f"the store does not know {KEY_ID}. Temporary keys also need {TOKEN}",
    "SignatureDoesNotMatch": f"{SECRET} does not go with {KEY_ID}",
    "RequestTimeTooSkewed": "this machine's clock is wrong",
    "PermanentRedirect": _WRONG_REGION,
    "AuthorizationHeaderMalformed": _WRONG_REGION,
}
_BUSY = re.compile(r"status code: (5\d\d|429)\b")
_answered: set[tuple[str, Variables]] = set()  # the stores that this process has reached


class RefusedError(StoreError):
    """A store that answers, and turns a request down."""


class OddKeyError(StoreError):
    """A listing that met a key which is no path, such as one with two slashes in a row."""


def _variables() -> Variables:
    return tuple(sorted(item for item in os.environ.items() if item[0].startswith(_VARIABLES)))


def client(url: str) -> Any:
    """Give obstore's client for a bucket, or for a prefix in one."""
    return _client(url, _variables(), PATIENCE)


@lru_cache(maxsize=16)
def _settings(bucket: str, _: Variables) -> dict[str, Any]:
    return s3_settings(bucket) if bucket.startswith("s3:") else {}


def _bucket_of(url: object) -> str:
    return "/".join(str(url).split("/")[:3])


@lru_cache(maxsize=64)
def _client(url: str, variables: Variables, patience: timedelta) -> Any:
    try:
        from obstore import store

        settings = _settings(_bucket_of(url), variables)
    except ImportError:
        raise StoreError(f'{url} needs the extra for object storage: pip install "gwcube[s3]".') from None
    endpoints = [url, settings.get("endpoint", ""), *(value for name, value in variables if "ENDPOINT" in name)]
    settings = settings | {
        "client_options": {"allow_http": any(one.startswith("http:") for one in endpoints), "timeout": _REQUEST_TIME},
        "retry_config": {"max_retries": 1_000_000, "retry_timeout": patience, "backoff": _PAUSES},
    }
    with asking(url):
        return (store.HTTPStore.from_url if url.startswith("http") else store.from_url)(url, **settings)


def request(bucket: str, ask: Callable[[Any], Answer]) -> Answer:
    """Make a request with a bucket's client, and keep trying a store that is busy or away.

    One that has never answered is given up soon, since its address is more likely wrong.
    """
    place = bucket, _variables()
    if place in _answered:
        return ask(_client(*place, PATIENCE))
    try:
        answer = ask(_client(*place, _PATIENCE_AT_FIRST))
    except Exception as error:
        is_busy = _BUSY.search(str(error))
        if is_busy or isinstance(error, FileNotFoundError):  # both are answers
            _answered.add(place)
        if is_busy:
            return request(bucket, ask)
        raise
    _answered.add(place)
    return answer


def _refusal(url: object) -> str:
    if _settings(_bucket_of(url), _variables()).get("skip_signature"):
        return f"it is not public, and no keys were used. Set AWS_PROFILE, or {KEY_ID} and {SECRET}"
    return "check the keys, and their rights" if not str(url).startswith("http") else "it is not public"


@contextmanager
def asking(url: object) -> Iterator[None]:
    """Turn a store's failure into one message. Its own words are left out, since they may quote keys and tokens."""
    try:
        yield
    except StoreError:
        raise
    except Exception as error:
        kind, text = type(error).__name__, str(error)
        code = found[1] if (found := re.search(r"<Code>(\w+)</Code>", text)) else ""
        if cause := _CAUSES.get(code) or ("redirect without LOCATION" in text and _WRONG_REGION):
            raise RefusedError(f"Access to {url} is refused: {cause}.") from None
        if isinstance(error, FileNotFoundError):
            raise FileNotFoundError(2, "It does not exist", str(url)) from None
        if kind in ("PermissionDeniedError", "UnauthenticatedError") or "403 Forbidden" in text:
            raise RefusedError(f"Access to {url} is refused: {_refusal(url)}.") from None
        if kind == "InvalidPathError" or "empty path segment" in text:
            raise OddKeyError(f"{url} holds a key that is no path, such as one with // in it. Rename that.") from None
        if _BUSY.search(text):
            raise StoreError(f"The store of {url} stays busy or failing ({code or 'no code'}). Try later.") from None
        if "400 Bad Request" in text:
            raise RefusedError(f"The store of {url} turns the request down ({code or 'no code'}).") from None
        if kind in ("GenericError", "NotSupportedError", "UnknownConfigurationKeyError"):
            outcome = f"fails ({code})" if code else "gives no usable answer"
            raise StoreError(f"The store of {url} {outcome}. Check AWS_ENDPOINT_URL and AWS_REGION.") from None
        raise
