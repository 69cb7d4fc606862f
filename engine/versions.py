"""Which releases produced a result."""

from importlib.metadata import PackageNotFoundError, version


def own_version() -> str:
    try:
        return version("fair-envelopes")
    except PackageNotFoundError:
        return "(not installed)"
