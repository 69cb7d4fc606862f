"""Visitors' uploads and feeders. Each is known only by a key that cannot be guessed."""

import secrets
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

from components.storage.store import DiskStore, Store
from engine import Feeder, ImportReport, InputError, bundled_feeders, import_feeder
from engine.importers.api import File

_SIZE_LIMIT_BYTES = 2**30


@dataclass(frozen=True)
class Upload:
    files: list[File]


@dataclass(frozen=True)
class StoredFeeder:
    feeder: Feeder
    report: ImportReport
    edited: bool = False

    @property
    def label(self) -> str:
        return self.feeder.name + " (edited)" * self.edited


Item = TypeVar("Item", Upload, StoredFeeder)


class UploadStore:
    """Shared by the server and its jobs, through a store or a private folder."""

    def __init__(self, place: Store | Path) -> None:
        self._store = place if isinstance(place, Store) else DiskStore(place, _SIZE_LIMIT_BYTES)

    def put(self, item: Upload | StoredFeeder) -> str:
        self._store.put(key := secrets.token_urlsafe(16), item)
        return key

    def upload(self, key: object) -> Upload:
        return self._get(key, Upload)

    def feeder(self, key: object) -> StoredFeeder:
        """By key or bundled name only: the browser must not be able to open a path."""
        return _bundled(key) if key in bundled_feeders() else self._get(key, StoredFeeder)

    def close(self) -> None:
        self._store.close()

    def _get(self, key: object, kind: type[Item]) -> Item:
        if not isinstance(item := isinstance(key, str) and self._store.get(key), kind):
            raise InputError("feeder: the server does not hold it any longer; open it again")
        return item


@cache
def _bundled(name: str) -> StoredFeeder:
    return StoredFeeder(*import_feeder(name))
