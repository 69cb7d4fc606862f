"""Keeps the server within the number of files that a process may have open: 256 on macOS."""

import logging
import sys
from contextlib import suppress

# A browser holds up to six, so waitress's own limit of 100 would shut out half of a class.
_MAX_CONNECTIONS, _MIN_CONNECTIONS = 400, 16
_FILES_PER_CONNECTION = 2  # its socket, and the file that a large request or answer waits in
_FILES_PER_JOB = 12  # its pipes, and the databases of the thread that watches it
_FILES_AT_REST = 64  # above all, two for each database in each of waitress's threads
_SHORT_IDLE_S = 3

_log = logging.getLogger(__name__)


def make_room(jobs: int) -> int:
    """Raise the soft limit as far as is needed and allowed. Returns how many connections fit."""
    if sys.platform == "win32":  # its sockets count against no such limit
        return _MAX_CONNECTIONS
    import resource

    reserved = _FILES_AT_REST + _FILES_PER_JOB * (jobs + 1)  # one more may work ahead
    wanted = reserved + _FILES_PER_CONNECTION * _MAX_CONNECTIONS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    limit, most = (wanted if n == resource.RLIM_INFINITY else min(n, wanted) for n in (soft, hard))
    if limit < most:
        with suppress(ValueError, OSError):  # macOS has a ceiling below its hard limit
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
            limit = most
    if (connections := (limit - reserved) // _FILES_PER_CONNECTION) < _MIN_CONNECTIONS:
        advice = f"raise `ulimit -n` to {wanted}, or lower --jobs"
        _log.warning("%d open files are too few for %d jobs at once: %s", limit, jobs, advice)
    return max(connections, _MIN_CONNECTIONS)


def connection_limits(jobs: int) -> dict[str, int]:
    """For waitress. Where connections are scarce, idle ones soon give way to those that wait."""
    limits = {"connection_limit": make_room(jobs)}
    if limits["connection_limit"] < _MAX_CONNECTIONS:
        limits |= {"channel_timeout": _SHORT_IDLE_S, "cleanup_interval": 1}
    return limits
