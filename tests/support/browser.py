"""A real server and a real Chromium, for the browser tests and the README's screenshot."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_SPAWNING = (
    "-c",
    "import sys, app, multiprocess; multiprocess.set_start_method('spawn'); sys.exit(app.main())",
)
_OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def launch_chromium(playwright):
    """The one that $CHROMIUM names, else one on PATH, else Playwright's own. None if none is."""
    candidates = [os.environ.get("CHROMIUM"), *_NAMES, playwright.chromium.executable_path]
    path = next(filter(None, (name and shutil.which(name) for name in candidates)), None)
    return path and playwright.chromium.launch(executable_path=path, args=_OFFLINE)


@contextmanager
def serve(*flags, spawn=False, **options):
    """Start the dashboard on a free port. Yields its address and its process.

    With $SPAWN_JOBS set, its jobs are spawned and not forked, as on Windows and macOS.
    """
    program = _SPAWNING if spawn or os.environ.get("SPAWN_JOBS") else ["app.py"]
    with subprocess.Popen(
        [sys.executable, *program, "--port", "0", *flags],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        **options,
    ) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, "the server did not start"
            yield address[0], server
        finally:
            server.terminate()
