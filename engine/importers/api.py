"""The page's door to the readers and writers.

It is not the package itself, which the OpenDSS process imports and so must be quick.
"""

from engine.importers.archive import File
from engine.importers.days import LEAP_YEAR
from engine.importers.folder import MAX_BYTES
from engine.importers.opening import (
    OTHER_MASTERS,
    import_files,
    import_options,
    import_profiles,
    profile_options,
)
from engine.importers.options import ImportOptions, OptionNeededError, ProfileOptions
from engine.importers.profiles.template import profile_template
from engine.importers.report import HEADINGS, Finding
from engine.importers.saved import saved_study_json
from engine.importers.saving import WRITERS
from engine.importers.survey import with_counts
from engine.importers.tables.writer import template

__all__ = [
    "HEADINGS",
    "LEAP_YEAR",
    "MAX_BYTES",
    "OTHER_MASTERS",
    "WRITERS",
    "File",
    "Finding",
    "ImportOptions",
    "OptionNeededError",
    "ProfileOptions",
    "import_files",
    "import_options",
    "import_profiles",
    "profile_options",
    "profile_template",
    "saved_study_json",
    "template",
    "with_counts",
]
