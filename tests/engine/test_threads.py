"""The engine keeps the linear algebra to one thread, and gives the caller's setting back."""

import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from engine import DaySettings, StudySettings, load_feeder, run_day, run_study
from engine.network.threads import _controller, one_thread
from tests.support.browser import ROOT


def threads():
    return {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}


@pytest.fixture
def two_threads():
    """The other tests start with one, and may have loaded libraries that the engine never uses."""
    _controller.cache_clear()
    with threadpool_limits(2):
        if 2 not in threads().values():
            pytest.skip("this system's BLAS has no threads to set")
        yield


@pytest.mark.usefixtures("two_threads")
@pytest.mark.parametrize(
    ("run", "settings"),
    [
        (run_study, StudySettings(step_deg=45)),
        (run_day, DaySettings(step_deg=45, interval_min=60, vuf="off", methods=["proportional"])),
    ],
    ids=["study", "day"],
)
def test_the_work_is_done_on_one_thread(run, settings):
    before, during = threads(), set()
    run(load_feeder("nw1"), settings, progress=lambda *_: during.update(threads().values()))
    assert during == {1}
    assert before.items() <= threads().items()  # Ipopt's library may have been loaded meanwhile


@pytest.mark.usefixtures("two_threads")
def test_the_setting_comes_back_after_an_error():
    before = threads()
    with pytest.raises(ZeroDivisionError), one_thread():
        raise ZeroDivisionError
    assert threads() == before


def test_a_library_that_comes_with_ipopt_is_limited_too():
    """SciPy's BLAS stands in for Ipopt's, which in the wheel has no threads."""
    program = """
import sys, numpy
from threadpoolctl import threadpool_info, threadpool_limits
from engine.network.threads import one_thread
with one_thread():
    early = len(threadpool_info())
import scipy.linalg, cyipopt
with threadpool_limits(2), one_thread():
    print(early, *(pool["num_threads"] for pool in threadpool_info()))
"""
    early, *counts = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).split()
    if len(counts) == int(early):
        pytest.skip("no library with threads was loaded late")
    assert set(counts) == {b"1"}
