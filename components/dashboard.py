"""Puts the page, its callbacks and its files together as a Dash app."""

from pathlib import Path
from urllib.parse import quote

from dash import Dash, ctx, set_props

from components.callbacks import (
    compute,
    controls,
    editing,
    exports,
    navigation,
    opening,
    profiles,
    views,
    works,
)
from components.layout.page import page
from components.serving import routes
from components.serving.backend import Backend
from components.state.links import OPENING_FEEDER
from components.storage.store import StoreError

_ASSETS = Path(__file__).resolve().parents[1] / "assets"


def dashboard(backend: Backend, prefix: str = "/") -> Dash:
    manager, uploads, studies = backend
    app = Dash(
        __name__,
        title="Fair Envelopes",
        update_title="",
        url_base_pathname=prefix,
        assets_folder=str(_ASSETS),
        external_stylesheets=[prefix + routes.BOOTSTRAP_PATH],
        background_callback_manager=manager,
        shared_storage=None,  # the page has no streams, so their requests need no answer
        on_error=_show_outage,
    )
    # Inline, or the browser would fetch it again at every change of the address.
    icon = (_ASSETS / "icon.svg").read_text(encoding="utf-8")
    app.index_string = app.index_string.replace("<html>", '<html lang="en">').replace(
        "{%favicon%}", f'<link rel="icon" href="data:image/svg+xml,{quote(icon)}">'
    )
    app.layout = page(OPENING_FEEDER, uploads.feeder(OPENING_FEEDER).feeder)
    routes.register(app.server, prefix, studies)
    controls.register(app, uploads)
    opening.register(app, uploads)
    profiles.register(app, uploads)
    editing.register(app, uploads)
    compute.register(app, uploads, studies)
    navigation.register(app, uploads)
    exports.register(app, uploads, studies)
    views.register(app, studies)
    works.register(app, uploads, studies)
    return app


def _show_outage(error: Exception) -> None:
    if not isinstance(error, StoreError):
        raise error
    if ctx.triggered_id == "sent":  # an upload, whose dialog hides the status line
        set_props("bench", {"className": ""})
        set_props("import-error", {"children": str(error)})
    else:
        set_props("main", {"className": "failed"})
        set_props("status-text", {"children": str(error)})
