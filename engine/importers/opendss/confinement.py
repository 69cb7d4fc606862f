"""The operating system's limits on the throwaway process, where it has any to offer.

They are a second line of defence, for a fault in OpenDSS or in the policy.
"""

import ctypes
import os
import signal
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

MAX_MEMORY_BYTES = 4 * 2**30
OUT_OF_MEMORY = "the script needs more memory than an import may take"
_MAX_FILE_BYTES = 2**29
_SIGNAL_AT_PARENT_DEATH = 1  # PR_SET_PDEATHSIG

# Landlock, from <linux/landlock.h>. The system calls have these numbers on every architecture.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_PATH_BENEATH, _NO_NEW_PRIVILEGES = 1, 38
_WRITE_FILE, _READ_FILE, _READ_DIR, _MAKE_FILE = 1 << 1, 1 << 2, 1 << 3, 1 << 8
_EVERY_RIGHT = (1 << 13) - 1


def limit_resources(seconds: int) -> None:
    """Windows has none of these, and macOS ignores the one on memory. The parent watches too."""
    if sys.platform == "win32":
        return
    import resource

    for kind, most in (
        (resource.RLIMIT_CPU, seconds + 5),
        (resource.RLIMIT_AS, MAX_MEMORY_BYTES),
        (resource.RLIMIT_FSIZE, _MAX_FILE_BYTES),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):  # it is lower already, or this system has no such limit
            resource.setrlimit(kind, (most, most))


def end_with(parent: int) -> None:
    """Have Linux end this process if its parent is killed. On macOS the limit on time does.

    A thread could not watch for that, since OpenDSS holds Python's lock while it works.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENT_DEATH, ctypes.c_long(signal.SIGKILL))
        if os.getppid() != parent:  # it has gone already
            os._exit(1)


def limit_files(readable: Iterable[Path], writable: Path) -> bool:
    """Run no program, and touch no file outside these folders. Whether Linux could enforce it."""
    if sys.platform != "linux":
        return False
    libc, long = ctypes.CDLL(None), ctypes.c_long
    ruleset = libc.syscall(long(_CREATE_RULESET), struct.pack("Q", _EVERY_RIGHT), long(8), long(0))
    if ruleset < 0:
        return False
    read = _READ_FILE | _READ_DIR
    rights = dict.fromkeys(readable, read) | {writable: read | _WRITE_FILE | _MAKE_FILE}
    for folder, allowed in rights.items():
        with suppress(OSError):
            descriptor = os.open(folder, os.O_PATH)
            rule = struct.pack("=Qi", allowed, descriptor)
            libc.syscall(long(_ADD_RULE), long(ruleset), long(_PATH_BENEATH), rule, long(0))
            os.close(descriptor)
    libc.prctl(_NO_NEW_PRIVILEGES, long(1), long(0), long(0), long(0))
    return bool(libc.syscall(long(_RESTRICT_SELF), long(ruleset), long(0)) == 0)
