"""Visitors' uploads and feeders. Each is known only by a key that cannot be guessed.

They cannot be computed again, and links name them, so they must outlast an upgrade. They are
stored as plain data that names no class, and validated when they are read.
"""

import logging
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

from components.storage.plain import unpickle_as_plain
from components.storage.store import DiskStore, Store
from engine import Feeder, ImportReport, InputError, bundled_feeders, import_feeder
from engine.importers.api import File

_SIZE_LIMIT_BYTES = 2**30
_KEPT_IN_MEMORY = 12
_EDITED = " (edited)"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Upload:
    files: list[File]

    def as_plain(self) -> dict[str, Any]:
        return {"files": self.files}


@dataclass(frozen=True)
class StoredFeeder:
    feeder: Feeder
    report: ImportReport
    edited: bool = False

    @property
    def label(self) -> str:
        name = self.feeder.name
        return name.removesuffix(_EDITED) + _EDITED if self.edited else name

    def as_variant(self, feeder: Feeder) -> "StoredFeeder":
        """Renamed, so that its results and files are not taken for the original's."""
        name = replace(self, edited=True).label
        return replace(self, feeder=feeder.model_copy(update={"name": name}), edited=True)

    def as_plain(self) -> dict[str, Any]:
        """Only the fields that were given, so that a default is never taken for a choice."""
        feeder, report = (
            model.model_dump(mode="json", exclude_unset=True)
            for model in (self.feeder, self.report)
        )
        report["saved_view"] = self.report.saved_view  # which a report leaves out of its JSON
        return {"feeder": feeder, "report": report, "edited": self.edited}


Item = TypeVar("Item", Upload, StoredFeeder)


class UploadStore:
    """Shared by the server and its jobs, through a store or a private folder."""

    def __init__(self, place: Store | Path) -> None:
        self._store = place if isinstance(place, Store) else DiskStore(place, _SIZE_LIMIT_BYTES)

    def put(self, item: Upload | StoredFeeder) -> str:
        self._store.put(key := secrets.token_urlsafe(16), item.as_plain())
        return key

    def upload(self, key: object) -> Upload:
        return self._get(key, _read_upload)

    def feeder(self, key: object) -> StoredFeeder:
        """By key or bundled name only: the browser must not be able to open a path."""
        return _bundled(key) if key in bundled_feeders() else self._get(key, _read_feeder)

    def close(self) -> None:
        self._store.close()

    def _get(self, key: object, read: Callable[[bytes], Item]) -> Item:
        if isinstance(key, str) and (content := self._store.get_pickled(key)):
            try:
                return read(content)
            except Exception as error:  # it stays, for the version that wrote it
                _log.warning("an upload cannot be read by this version: %r", error)
        raise InputError("feeder: the server does not hold it any longer; open it again")


def _read_upload(content: bytes) -> Upload:
    return Upload(unpickle_as_plain(content)["files"])


@lru_cache(_KEPT_IN_MEMORY)  # by content, so that the store still sees every use
def _read_feeder(content: bytes) -> StoredFeeder:
    plain = unpickle_as_plain(content)
    return StoredFeeder(
        Feeder.model_validate(plain["feeder"]),
        ImportReport.model_validate(plain["report"]),
        plain["edited"],
    )


@cache
def _bundled(name: str) -> StoredFeeder:
    return StoredFeeder(*import_feeder(name))
