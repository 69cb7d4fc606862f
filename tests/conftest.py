import os
from functools import cache

import pytest

# Tests run side by side, and the threads of their small matrices would spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")

from engine import StudySettings, load_feeder, run_study  # noqa: E402


@pytest.fixture(scope="session")
def study():
    """Runs a study of a bundled feeder, once for each set of settings."""

    @cache
    def run(name, **settings):
        return run_study(load_feeder(name), StudySettings(**settings))

    return run
