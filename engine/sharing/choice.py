"""The one place that chooses a way of sharing."""

from engine.settings import StudySettings
from engine.sharing.allocation import Sharing
from engine.sharing.export_first.way import ExportFirst
from engine.sharing.rays.way import Rays
from engine.sharing.robust.way import RobustGrowth


def way_of_sharing(settings: StudySettings) -> type[Sharing]:
    if settings.mode == "operator":
        return ExportFirst
    return RobustGrowth if settings.robust else Rays
