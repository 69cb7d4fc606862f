"""From the shown study and the selected unit to what is drawn."""

from functools import partial
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, set_props
from dash.exceptions import PreventUpdate

from components.figures.colouring import Colouring
from components.figures.envelope import envelope_figure
from components.figures.feeder import feeder_figure
from components.layout import summary
from components.layout.gallery import gallery, tile_class
from components.studies import Studies, Study

Shown = dict[str, Any]
"""The id of a request, and the key of its study."""


class _ExpiredError(Exception):
    """The study has left the cache, or the server has been restarted since."""


def _report_expiry(error: Exception) -> None:
    if not isinstance(error, _ExpiredError):
        raise error
    set_props("main", {"className": "failed"})
    set_props("status-text", {"children": "The server no longer holds this result."})


def register(app: Dash, studies: Studies) -> None:
    callback = partial(app.callback, on_error=_report_expiry)

    def fetch(shown: Shown) -> Study:
        if (study := studies.get(shown["key"])) is None:
            raise _ExpiredError
        return study

    @callback(
        Output("headline", "children"),
        Output("messages", "children"),
        Output("figures", "children"),
        Output("gallery", "children"),
        Output("drawn", "data"),
        Input("shown", "data"),
        State("selected", "data"),
    )
    def show_study(shown: Shown, name: str | None) -> tuple[Any, ...]:
        study = fetch(shown)
        result = study.result
        words = summary.headline(result), summary.messages(result), summary.figures(result)
        return *words, gallery(result, unit_index(study, name)), shown["id"]

    @callback(
        Output("feeder-graph", "figure"),
        Output("feeder-caption", "children"),
        Input("shown", "data"),
        Input("selected", "data"),
        Input("colouring", "value"),
    )
    def show_feeder(shown: Shown, name: str | None, colouring: Colouring) -> tuple[Any, str]:
        study = fetch(shown)
        figure = feeder_figure(study.feeder, study.result, unit_index(study, name), colouring)
        return figure, summary.feeder_caption(study.result, colouring)

    @callback(
        Output("envelope-graph", "figure"),
        Output("unit-title", "children"),
        Output("unit-caption", "children"),
        Input("shown", "data"),
        Input("selected", "data"),
    )
    def show_unit(shown: Shown, name: str | None) -> tuple[Any, str, str]:
        study = fetch(shown)
        index = unit_index(study, name)
        unit = study.result.scenarios[0].units[index]
        return envelope_figure(study.result, index), unit.name, summary.unit_caption(unit)

    @callback(
        Output("selected", "data"),
        # Cleared, so that a second click on the same unit is still a change.
        Output("feeder-graph", "clickData"),
        Output({"tile": ALL}, "className"),
        Input("feeder-graph", "clickData"),
        Input({"tile": ALL}, "n_clicks"),
        State("shown", "data"),
        prevent_initial_call=True,
    )
    def select(
        click: dict[str, Any] | None, _clicks: list[int | None], shown: Shown
    ) -> tuple[Any, ...]:
        if ctx.triggered_id == "feeder-graph":
            index = click["points"][0].get("customdata") if click else None
        else:  # a new gallery also triggers this, with no clicks
            index = ctx.triggered_id["tile"] if any(t["value"] for t in ctx.triggered) else None
        if index is None:
            raise PreventUpdate

        tiles = [tile["id"]["tile"] for tile in ctx.outputs_list[2]]
        return (
            fetch(shown).feeder.units[index].name,
            None,
            [tile_class(tile == index) for tile in tiles],
        )


def unit_index(study: Study, name: str | None) -> int:
    """The named unit, or the first if this feeder has no such unit."""
    names = [unit.name for unit in study.feeder.units]
    return names.index(name) if name in names else 0
