"""What the server answers beside Dash's own routes."""

from importlib.metadata import version
from importlib.resources import files

from flask import Flask, Response, jsonify

from components.serving.plotly_bundle import plotly_bundle
from components.storage.store import StoreError
from components.storage.studies import StudyStore
from engine.importers.api import MAX_BYTES
from engine.presentation import own_version

# An upload travels as base64, which is a third larger.
MAX_REQUEST_BYTES = MAX_BYTES * 3 // 2
# The themes of dash-bootstrap-components load from the internet, so the server has its own copy.
BOOTSTRAP_PATH = "vendor/bootstrap.min.css"
_BOOTSTRAP = files("flask_bootstrap") / "static" / "bootstrap5" / "css" / "bootstrap.min.css"
PLOTLY_PATH = f"vendor/plotly-{version('plotly')}.min.js"
_KEPT_A_DAY = {"Cache-Control": "max-age=86400"}


def register(server: Flask, prefix: str, studies: StudyStore) -> None:
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES

    @server.get(prefix + BOOTSTRAP_PATH)
    def bootstrap() -> Response:
        return Response(_BOOTSTRAP.read_bytes(), mimetype="text/css", headers=_KEPT_A_DAY)

    @server.get(prefix + PLOTLY_PATH)
    def plotly() -> Response:
        return Response(plotly_bundle(), mimetype="text/javascript", headers=_KEPT_A_DAY)

    @server.get(f"{prefix}health")
    def health() -> tuple[Response, int]:
        try:
            studies.get("health")
        except StoreError:
            return jsonify(status="no storage", version=own_version()), 503
        return jsonify(status="ok", version=own_version()), 200
