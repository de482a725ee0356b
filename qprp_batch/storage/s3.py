"""s3:// URLs: their parts, their secrets and their client."""

import functools
import os
import re
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import parse_qsl, unquote

from qprp_batch.model.errors import InputError, quote, suggest

if TYPE_CHECKING:
    from pyarrow import fs

# A secret key may hold any character, and a glob may hold a question mark, so urlsplit would cut in the wrong places.
# The keys end at the first @ that a bucket's name follows: a modern name if there is one, or else any.
_KEYS = r"[^/:@?]+:.*?@(?=[a-z0-9][a-z0-9.-]{2,}(?:[/?]|$))|[^/:@?]+:.*?@(?![^/]*@)"
_URL = re.compile(rf"[sS]3://(?P<keys>{_KEYS})?(?P<path>.*?)(?P<query>\?\w+=.*)?", re.DOTALL)
# All that may be a password in a text: up to the last @, though not across words from what looks like a port.
_MAYBE_KEYS = re.compile(r"(?<=[sS]3://)[^/:@?]+:.*@|(?<=://)[^/:@?\s]+:(?:(?!\d+\b).*|\S*)@", re.DOTALL)
_SECRET_PARAMETER = re.compile(r"([?&][\w-]*(?:key|secret|token|password|signature|credential)[\w-]*=)[^&]*", re.I)
_PARAMETERS = ("endpoint_override", "region", "scheme")
_TIMEOUT_SECONDS = 60


class Url(NamedTuple):
    """The three parts of an s3:// URL, each with its punctuation."""

    keys: str
    path: str  # bucket/key
    query: str

    def __str__(self) -> str:
        return f"s3://{self.keys}{self.path}{self.query}"


def parse(text: str) -> Url | None:
    match = _URL.fullmatch(text)
    return match and Url(match["keys"] or "", match["path"].rstrip("/"), match["query"] or "")


def redact(text: str) -> str:
    """The text without the passwords, keys and tokens of the URLs in it. In doubt it hides more, behind ***."""
    url = parse(text)

    def hidden(found: re.Match[str]) -> str:
        is_plain = found[0].count("@") == 1 or (url is not None and found[0] == url.keys)
        return "" if is_plain else "***@"

    return _SECRET_PARAMETER.sub(r"\1***", _MAYBE_KEYS.sub(hidden, text))


def filesystem(url: Url) -> "fs.FileSystem":
    """A client for the URL, shared by all URLs with the same settings."""
    # Without keys the AWS client would call the instance metadata address; users on EC2 opt in with "false".
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    environment = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
    return _client(url.keys, url.query, environment)


@functools.lru_cache(maxsize=16)
def _client(keys: str, query: str, environment: tuple[tuple[str, str], ...]) -> "fs.FileSystem":
    aws = dict(environment)
    settings = {
        "endpoint_override": aws.get("AWS_ENDPOINT_URL_S3") or aws.get("AWS_ENDPOINT_URL"),
        "region": aws.get("AWS_REGION") or aws.get("AWS_DEFAULT_REGION"),
    }
    for name, value in parse_qsl(query.removeprefix("?")):
        if name not in _PARAMETERS:
            remedy = suggest(name, _PARAMETERS, f"use {', '.join(_PARAMETERS)}")
            raise InputError(f"{quote(name)} is not a parameter of an s3:// URL; {remedy}")
        settings[name] = value
    if keys:
        settings["access_key"], settings["secret_key"] = map(unquote, keys.removesuffix("@").split(":", 1))
    from pyarrow import fs  # the job file needs this module before the workers are started, and Arrow is slow to load

    return fs.S3FileSystem(**settings, request_timeout=_TIMEOUT_SECONDS)
