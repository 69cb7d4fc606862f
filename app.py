"""Serves the dashboard: `python app.py [--host 127.0.0.1] [--port 8050]`."""

import argparse
import logging
import signal
import sys
from collections.abc import Sequence

import waitress

from components.dashboard import dashboard

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Serve until interrupted, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="fair-envelopes-app", description="Serve the dashboard.", allow_abbrev=False
    )
    parser.add_argument("--host", default="127.0.0.1", help="(default: %(default)s)")
    parser.add_argument("--port", default=8050, type=_port, help="(default: %(default)s)")
    arguments = parser.parse_args(argv)
    host, port = arguments.host, arguments.port

    # Leave by an exception, so that running jobs are stopped and their folder is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    # A page load is a burst of requests. That some wait a moment is no cause for a warning.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with dashboard() as app:
        try:
            server = waitress.create_server(app.server, host=host, port=port)
        except (OSError, ValueError) as error:
            print(f"error: cannot listen on {host}, port {port}: {error}", file=sys.stderr)
            return 2 if isinstance(error, ValueError) else 1
        name = f"[{host}]" if ":" in host else host
        port = getattr(server, "effective_port", port)
        print(f"Fair Envelopes is at http://{name}:{port}/ (Ctrl+C stops it)", flush=True)
        server.run()
    return 0


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 to 65535, got {text!r}")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
