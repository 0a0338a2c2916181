"""Clients of object stores, set up from each process's own environment, and their failures in plain words."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache
from typing import Any

from gwcube.errors import InputError

_VARIABLES = ("AWS_", "GOOGLE_", "AZURE_")
_KEY_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_SKIP_SIGNATURE")
# obstore tries again after a server's error or a lost connection, with pauses that double.
_RETRIES = {"max_retries": 8, "retry_timeout": timedelta(minutes=2)}
_PAUSES = {"init_backoff": timedelta(seconds=0.05), "max_backoff": timedelta(seconds=5), "base": 2}
_REQUEST_TIME = timedelta(minutes=10)


class StoreError(InputError):
    """An object store that cannot be reached, or that refuses. It says nothing of what is stored there."""


def client(url: str) -> Any:
    """obstore's, for a bucket or for a prefix in one."""
    return _client(url, tuple(sorted(item for item in os.environ.items() if item[0].startswith(_VARIABLES))))


@lru_cache(maxsize=64)
def _client(url: str, variables: tuple[tuple[str, str], ...]) -> Any:
    try:
        from obstore import store
    except ImportError:
        raise StoreError(f'{url} needs the extra for object storage: pip install "gwcube[s3]".') from None
    given = dict(variables)
    has_no_role = given.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
    has_half = ("AWS_ACCESS_KEY_ID" in given) != ("AWS_SECRET_ACCESS_KEY" in given)
    if url.startswith("s3:") and (has_half or (has_no_role and given.keys().isdisjoint(_KEY_VARIABLES))):
        raise StoreError(f"There are no keys for {url}. Set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.")
    endpoints = [url, *(value for name, value in variables if "ENDPOINT" in name)]
    settings: dict[str, Any] = {
        "client_options": {"allow_http": any(one.startswith("http:") for one in endpoints), "timeout": _REQUEST_TIME},
        "retry_config": {**_RETRIES, "backoff": _PAUSES},
    }
    with asking(url):
        return (store.HTTPStore.from_url if url.startswith("http") else store.from_url)(url, **settings)


@contextmanager
def asking(url: object) -> Iterator[None]:
    """Turn a store's failure into one message. Its own words are left out, since they may quote keys and tokens."""
    try:
        yield
    except Exception as error:
        kind, code = type(error).__name__, re.search(r"<Code>(\w+)</Code>", str(error))
        if code and code[1] == "NoSuchBucket":
            raise StoreError(f"The bucket of {url} does not exist. Make it, or check AWS_ENDPOINT_URL.") from None
        if isinstance(error, FileNotFoundError):
            raise FileNotFoundError(2, "It does not exist", str(url)) from None
        if kind in ("PermissionDeniedError", "UnauthenticatedError") or "403 Forbidden" in str(error):
            reason = f" ({code[1]})" if code else ""
            raise StoreError(f"Access to {url} is refused{reason}. Check the keys, and their rights.") from None
        if kind in ("GenericError", "InvalidPathError", "NotSupportedError", "UnknownConfigurationKeyError"):
            outcome = f"fails ({code[1]})" if code else "gives no usable answer"
            raise StoreError(f"The store of {url} {outcome}. Check AWS_ENDPOINT_URL and AWS_REGION.") from None
        raise
