"""Objects by key, shared between processes. A damaged or foreign entry counts as missing."""

import hmac
import logging
import pickle
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import diskcache

from engine import InputError

_SEAL_BYTES = 32

_log = logging.getLogger(__name__)


class StoreError(InputError):
    """An `InputError`, because the page shows those wherever they arise."""

    def __init__(self) -> None:
        super().__init__("The server cannot reach its storage. Try again in a moment.")


@contextmanager
def reaching(*faults: type[Exception]) -> Iterator[None]:
    """The cause goes to the log only, since it names hosts and paths."""
    try:
        yield
    except faults as error:
        _log.error("the storage failed: %s", error)
        raise StoreError from error


class Store(ABC):
    """Nothing is unpickled unless it was sealed under the same key with the same secret."""

    def __init__(self, secret: bytes, *faults: type[Exception]) -> None:
        self._secret, self._faults = secret, faults

    def __contains__(self, key: str) -> bool:
        with reaching(*self._faults):
            return self._holds(key)

    def put(self, key: str, value: object) -> None:
        content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with reaching(*self._faults):
            self._write(key, self._seal(key, content) + content)

    def get(self, key: str) -> Any:
        if (content := self.get_pickled(key)) is None:
            return None
        try:
            return pickle.loads(content)
        except Exception as error:  # a class that has moved or changed can raise anything
            self._drop(key, f"this version cannot read: {error!r}")
            return None

    def get_pickled(self, key: str) -> bytes | None:
        with reaching(*self._faults):
            if (entry := self._read(key)) is None:
                return None
        seal, content = entry[:_SEAL_BYTES], entry[_SEAL_BYTES:]
        if hmac.compare_digest(seal, self._seal(key, content)):
            return content
        self._drop(key, "is damaged, or sealed with another secret")
        return None

    def _drop(self, key: str, reason: str) -> None:
        _log.warning("dropped an entry that %s", reason)
        with reaching(*self._faults):
            self._delete(key)

    def _seal(self, key: str, content: bytes) -> bytes:
        return hmac.digest(hmac.digest(self._secret, key.encode(), "sha256"), content, "sha256")

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _holds(self, key: str) -> bool: ...

    @abstractmethod
    def _read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def _write(self, key: str, entry: bytes) -> None: ...

    @abstractmethod
    def _delete(self, key: str) -> None: ...


class DiskStore(Store):
    """In a private folder, so its seal is only a checksum. What was used longest ago goes first."""

    def __init__(self, folder: Path, size_limit_bytes: int | None = None) -> None:
        super().__init__(b"", OSError, sqlite3.Error, diskcache.Timeout)
        self._cache = diskcache.Cache(
            folder,
            size_limit=size_limit_bytes or 0,
            eviction_policy="least-recently-used" if size_limit_bytes else "none",
        )

    def transaction(self) -> AbstractContextManager[None]:
        """Keeps other writers out. A process that is killed lets go of it."""
        transaction: AbstractContextManager[None] = self._cache.transact(retry=True)
        return transaction

    def close(self) -> None:
        self._cache.close()

    def _holds(self, key: str) -> bool:
        return key in self._cache

    def _read(self, key: str) -> bytes | None:
        entry = self._cache.get(key, retry=True)
        return entry if isinstance(entry, bytes) else None

    def _write(self, key: str, entry: bytes) -> None:
        self._cache[key] = entry
        if self._cache.size_limit:  # a write alone evicts ten entries at most, however small
            self._cache.cull(retry=True)

    def _delete(self, key: str) -> None:
        self._cache.delete(key, retry=True)
