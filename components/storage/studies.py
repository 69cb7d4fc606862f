"""Finished studies, kept on the server so that the browser only passes a key around."""

import hashlib
import time
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from components.storage.store import DiskStore, Store
from engine import Feeder, StudyResult, StudySettings, run_study
from engine.presentation import own_version
from engine.studies import PreparedStudy, Progress

_SIZE_LIMIT_BYTES = 512 * 2**20
_KEPT_IN_MEMORY = 12
# Raise it when a stored class gains or loses a field.
_FORMAT = 2


@dataclass(frozen=True)
class Study:
    feeder: Feeder
    settings: StudySettings  # as they were asked for, where the result's are filled in
    result: StudyResult
    cpu_s: float = 0  # that it took

    @cached_property
    def feeder_digest(self) -> str:
        return digest(self.feeder.model_dump_json())

    @cached_property
    def prepared(self) -> PreparedStudy:
        """For probes."""
        return PreparedStudy(self.feeder, self.settings)


def digest(*texts: str) -> str:
    return hashlib.sha256("\n".join([own_version(), *texts]).encode()).hexdigest()


def study_key(feeder: Feeder, settings: StudySettings) -> str:
    return digest(feeder.model_dump_json(), settings.model_dump_json())


def entry_key(key: str) -> str:
    """An open tab or a pin may hold the key of another release's study, which must not be found:
    it would unpickle, and then lack this release's fields."""
    return digest(f"format {_FORMAT}", key)


class StudyStore:
    """Shared by the server and its jobs, through a store or a private folder."""

    def __init__(self, place: Store | Path) -> None:
        self._store = place if isinstance(place, Store) else DiskStore(place, _SIZE_LIMIT_BYTES)

    def __contains__(self, key: str) -> bool:
        return entry_key(key) in self._store

    def compute(
        self, feeder: Feeder, settings: StudySettings, progress: Progress | None = None
    ) -> str:
        """Run the study unless it is already here, and return its key."""
        if (key := study_key(feeder, settings)) not in self or self.get(key) is None:
            start_s = time.process_time()
            result = run_study(feeder, settings, progress=progress)
            self.put(key, Study(feeder, settings, result, time.process_time() - start_s))
        return key

    def put(self, key: str, value: object) -> None:
        self._store.put(entry_key(key), value)

    def get(self, key: str) -> Any:
        """A study, or something worked out from one. None if it is not here."""
        try:
            return self._load(key)
        except KeyError:
            return None

    @lru_cache(_KEPT_IN_MEMORY)  # noqa: B019  # it lasts as long as the server does
    def _load(self, key: str) -> object:
        if (value := self._store.get(entry_key(key))) is None:
            raise KeyError(key)  # so that the miss is not remembered
        return value

    def close(self) -> None:
        self._store.close()
