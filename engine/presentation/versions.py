"""Which releases produced a result."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = ("numpy", "scipy", "pyomo", "cyipopt-wheels", "cyipopt", "opendssdirect.py", "plotly")


def own_version() -> str:
    return _version("fair-envelopes") or "(not installed)"


def versions() -> dict[str, str]:
    installed = {name: number for name in _PACKAGES if (number := _version(name))}
    return {"Fair Envelopes": own_version(), "Python": platform.python_version()} | installed


@cache
def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
