import subprocess
import sys

import pytest

from components.serving.folders import private_folder
from components.serving.options import OptionError, Options
from tests.support.browser import ROOT


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)


def test_a_flag_counts_before_its_variable(monkeypatch):
    monkeypatch.setenv("FAIR_ENVELOPES_JOBS", "3")
    monkeypatch.setenv("FAIR_ENVELOPES_PREFIX", "power/lab")
    options = Options.read(jobs="5", prefix=None)
    assert (options.jobs, options.prefix) == (5, "/power/lab/")


@pytest.mark.parametrize(
    ("variable", "value", "error"),
    [
        ("FAIR_ENVELOPES_JOBS", "0", "FAIR_ENVELOPES_JOBS: must be a whole number above 0"),
        ("FAIR_ENVELOPES_TIME_LIMIT", "soon", "must be a whole number above 0, got 'soon'"),
        ("FAIR_ENVELOPES_PREFIX", "/a/../b", "must be a path such as"),
        ("FAIR_ENVELOPES_PREFIX", "/<name>", "must be a path such as"),
        ("REDIS_URL", "localhost", "must start with redis://"),
        ("REDIS_URL", "redis://localhost", "set FAIR_ENVELOPES_SECRET"),
    ],
)
def test_bad_options_are_explained(monkeypatch, variable, value, error):
    monkeypatch.setenv(variable, value)
    with pytest.raises(OptionError, match=error):
        Options.read()


def test_the_debugger_is_refused_beyond_loopback():
    code = "import app; app._serve = lambda *_: 0; raise SystemExit(app.main())"
    done = python("-c", code, "--debug", "--host", "0.0.0.0")
    assert (done.returncode, "--debug shows the server's code" in done.stderr) == (2, True)


def test_importing_the_app_builds_nothing():
    code = "import app, psutil, sys; print('dash' in sys.modules, psutil.Process().children())"
    assert python("-c", code).stdout == "False []\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
def test_a_folder_that_others_could_write_to_is_refused(tmp_path):
    with private_folder(tmp_path / "own") as own:
        (tmp_path / "link").symlink_to(own)
    (tmp_path / "open").mkdir()
    (tmp_path / "open").chmod(0o777)
    for name in ("link", "open"):
        with pytest.raises(OptionError, match="mode 700"), private_folder(tmp_path / name):
            pass


def test_the_page_s_own_process_does_without_pyomo():
    code = "import sys, components.dashboard; print('pyomo' in sys.modules)"
    assert python("-c", code).stdout.strip() == "False"
