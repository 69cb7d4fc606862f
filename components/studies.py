"""Finished studies, kept on the server so that the browser only passes a key around."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import diskcache

from engine import Feeder, StudyResult, StudySettings, run_study

_SIZE_LIMIT_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Study:
    feeder: Feeder
    result: StudyResult


class Studies:
    """Shared by the server and its jobs. The cache unpickles, so `folder` must be private."""

    def __init__(self, folder: Path) -> None:
        self._cache = diskcache.Cache(
            folder, size_limit=_SIZE_LIMIT_BYTES, eviction_policy="least-recently-used"
        )

    def compute(
        self,
        feeder: Feeder,
        settings: StudySettings,
        progress: Callable[[float, str], None] | None = None,
    ) -> str:
        """Run the study unless it is already here, and return its key."""
        inputs = feeder.model_dump_json() + settings.model_dump_json()
        key = hashlib.sha256(inputs.encode()).hexdigest()
        if key not in self._cache:
            self._cache[key] = Study(feeder, run_study(feeder, settings, progress=progress))
        return key

    def get(self, key: str) -> Study | None:
        study: Study | None = self._cache.get(key)
        return study

    def close(self) -> None:
        self._cache.close()
