"""What the operator chooses, by flag or by environment variable."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

_MIN_SECRET_LENGTH = 32


class OptionError(ValueError):
    """The server cannot start as it was asked to."""


def _default_jobs() -> int:
    """At least two, so that one is always left for studies. Each takes memory, so not many."""
    return min(max(os.cpu_count() or 2, 2), 8)


@dataclass(frozen=True)
class Options:
    prefix: str = "/"
    jobs: int = field(default_factory=_default_jobs)
    time_limit: int = 600
    folder: Path | None = None
    redis_url: str = field(default="", repr=False)
    secret: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if self.redis_url and len(self.secret) < _MIN_SECRET_LENGTH:
            raise OptionError(
                f"with REDIS_URL, set FAIR_ENVELOPES_SECRET to {_MIN_SECRET_LENGTH} or more "
                "random characters, the same on every machine"
            )

    @classmethod
    def read(cls, **flags: str | None) -> Self:
        """A flag counts before its variable."""
        values = {}
        for name, (variable, parse) in _SOURCES.items():
            if text := flags.get(name) or os.environ.get(variable):
                try:
                    values[name] = parse(text)
                except ValueError as error:
                    source = f"--{name.replace('_', '-')}" if flags.get(name) else variable
                    raise OptionError(f"{source}: {error}") from None
        return cls(**values)


def _prefix(text: str) -> str:
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
        raise ValueError(f"must be a path such as /envelopes/, got {text!r}")
    return "/".join(["", *parts, ""])


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise ValueError(f"must be a whole number above 0, got {text!r}")
    return int(text)


def _redis_url(text: str) -> str:
    if not text.startswith(("redis://", "rediss://")):
        raise ValueError("must start with redis:// or rediss://")  # the rest may hold a password
    return text


_SOURCES: dict[str, tuple[str, Callable[[str], Any]]] = {
    "prefix": ("FAIR_ENVELOPES_PREFIX", _prefix),
    "jobs": ("FAIR_ENVELOPES_JOBS", _count),
    "time_limit": ("FAIR_ENVELOPES_TIME_LIMIT", _count),
    "folder": ("FAIR_ENVELOPES_FOLDER", lambda text: Path(text).absolute()),
    "redis_url": ("REDIS_URL", _redis_url),
    "secret": ("FAIR_ENVELOPES_SECRET", str),
}
