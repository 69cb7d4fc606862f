import os
import subprocess
import sys

from tests.support.browser import ROOT

_SOLVE = """
import sys, threadpoolctl
from engine import load_feeder, run_study
import components.dashboard
assert "pyomo" not in sys.modules

def spy(frame, event, _):
    if event == "call" and frame.f_code.co_name == "hessian":
        print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()})
        sys.setprofile(None)

sys.setprofile(spy)
run_study(load_feeder("nw1"))
"""


def test_ipopt_is_loaded_late_and_still_kept_to_one_thread():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    said = subprocess.check_output([sys.executable, "-c", _SOLVE], cwd=ROOT, env=environment)
    assert said.strip() == b"{1}"
