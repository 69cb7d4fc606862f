"""The work done ahead of a drag of ε. It comes in rounds, so that a coarse preview comes soon."""

from functools import partial
from typing import Any

from pydantic import ValidationError

from components.content.previews import previews
from components.jobs.rules import niced
from components.jobs.sweep import Sweep
from components.state.scene import Scene
from components.storage.studies import StudyStore
from engine import InputError, SolverError

# The limits that each round adds, and the slowest study, in seconds, for which it is worth it.
_ROUNDS = (
    ((0.5, 4), 5),
    ((0.25, 1, 2), 2.5),
    ((0.1, 0.75, 1.25, 1.5, 2.5, 3), 1.5),
)


def run_previews(studies: StudyStore, asked: dict[str, Any]) -> dict[str, Any]:
    """The scene's previews after one more round, and whether it was the last.

    There are none if they cannot be had. The exact study says why, if the visitor asks for it.
    """
    try:
        return _after_next_round(studies, Scene.model_validate(asked.get("scene")))
    except (ValidationError, InputError, SolverError):
        return {"complete": True}


def _after_next_round(studies: StudyStore, scene: Scene) -> dict[str, Any]:
    study = studies.get(str(scene.shown.get("key")))
    if study is None or study.settings.vuf == "off":
        return {"complete": True}
    if not (rounds := [limits for limits, slowest_s in _ROUNDS if study.cpu_s <= slowest_s]):
        return {"complete": True}
    sweep = Sweep(study, studies)
    missing = [limits for limits in rounds if not all(map(sweep.has, limits))]
    swept = {
        limit_pct: sweep.point(limit_pct, niced)
        for limits in rounds
        if limits not in missing[1:]
        for limit_pct in limits
    }
    return niced(partial(previews, scene, study, studies, swept)) | {"complete": not missing[1:]}
