"""The three-phase AC optimal power flow: a Pyomo model, solved through cyipopt."""

import sys
from importlib import import_module

import scipy

# If Pyomo finds SciPy loaded, it imports scipy.stats at once, which takes a second and is never
# used here. If not, it waits until one of its own modules needs SciPy.
del sys.modules["scipy"]
try:
    import_module("pyomo.common.dependencies")
finally:
    sys.modules["scipy"] = scipy
