"""The store that several machines share."""

from typing import Any, cast

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from components.storage.store import Store

KEPT_S = 24 * 3600
TIMEOUTS: dict[str, Any] = {"socket_timeout": 5, "socket_connect_timeout": 5}


def connect(url: str, **tls: Any) -> Redis:
    """One retry replaces a connection that a restart broke. More would keep visitors waiting."""
    return Redis.from_url(url, retry=Retry(NoBackoff(), 1), **TIMEOUTS, **tls)


class RedisStore(Store):
    """An entry expires a day after it was last read."""

    def __init__(self, url: str, secret: str, name: str, **tls: Any) -> None:
        super().__init__(f"{name}:{secret}".encode(), RedisError)
        self._redis, self._prefix = connect(url, **tls), f"fair-envelopes:{name}:"

    def close(self) -> None:
        self._redis.close()

    def _holds(self, key: str) -> bool:
        return bool(self._redis.exists(self._prefix + key))

    def _read(self, key: str) -> bytes | None:
        return cast(bytes | None, self._redis.getex(self._prefix + key, ex=KEPT_S))

    def _write(self, key: str, entry: bytes) -> None:
        self._redis.set(self._prefix + key, entry, ex=KEPT_S)

    def _delete(self, key: str) -> None:
        self._redis.delete(self._prefix + key)
