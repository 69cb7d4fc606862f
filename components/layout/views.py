"""The views, as empty frames. `components/content/parts.py` fills the one that is in sight."""

from typing import Any

import dash_ag_grid as dag
import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from components.layout.buttons import action
from components.layout.controls import button, download, named, only_in, options, segmented
from components.layout.holders import Lazy, Slot
from components.state.scene import USUAL_ADDED_KW

VIEWS = {
    "envelopes": "Envelopes",
    "profiles": "Profiles",
    "fairness": "Fairness",
    "unbalance": "Unbalance",
    "day": "Day",
    "remedies": "Remedies",
}

WORST_BUS = "(the most unbalanced)"

_GRAPH_CONFIG: Any = {
    "displaylogo": False,
    "doubleClick": "autosize",
    # Named one by one, so that no button that talks to an outside service comes with an upgrade.
    "modeBarButtons": [["zoom2d", "pan2d", "autoScale2d"]],
}
_CLEAR = "rgba(0,0,0,0)"
_BLANK = {
    "layout": {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False},
        "paper_bgcolor": _CLEAR,
        "plot_bgcolor": _CLEAR,
    }
}


def views() -> list[Component]:
    frames = {
        "envelopes": _envelopes,
        "profiles": _profiles,
        "fairness": _fairness,
        "unbalance": _unbalance,
        "day": _day,
        "remedies": _remedies,
    }
    return [Lazy(frame(), f"view view-{name}") for name, frame in frames.items()]


def _envelopes() -> list[Component]:
    colouring = segmented(
        "colouring",
        {
            "export": "Limits",
            "voltage": "Voltage",
            "vuf": "VUF",
            "loading": "Loading",
            "change": "Change",
        },
        "voltage",
    )
    probe = [
        html.Span("Click the plot to probe, or type P and Q", className="hint"),
        _box("probe-text", "", "P and Q to probe", placeholder="1 -0.5"),
        segmented("together", {"alone": "Alone", "phase": "With its phase"}, "phase"),
    ]
    return [
        _row(
            _plot(
                "feeder",
                "Feeder",
                "",
                [
                    colouring,
                    Slot("feeder-note", tag="span", className="hint"),
                    Slot("home-tools", className="minor"),
                ],
            ),
            _plot("envelope", "", "", probe, Slot("home-reason")),
        ),
        html.Div(
            [
                _card(
                    "gallery",
                    "All units",
                    "",
                    [Slot("unit-limits", tag="p"), Slot("gallery")],
                ),
                html.Div(
                    [Slot("curve-name", tag="span"), Lazy([_plot("curve", "Its curves", "")])],
                    className="curve",
                ),
                _card("figures", "Whole feeder", "", [Slot("figures")]),
            ],
            className="details",
        ),
    ]


def _profiles() -> list[Component]:
    grid = dag.AgGrid(
        id="unit-table",
        getRowId="params.data.name",
        defaultColDef={"flex": 1, "minWidth": 76, "wrapHeaderText": True, "autoHeaderHeight": True},
        dashGridOptions={
            "rowHeight": 30,
            "rowSelection": {
                "mode": "singleRow",
                "checkboxes": False,
                "enableClickSelection": True,
            },
        },
        className="unit-grid",
        style={"height": None},
    )
    return [
        _row(
            _plot("voltage", "Voltage by phase", ""),
            _plot("vuf", "VUF", "negative over positive sequence"),
            low=True,
        ),
        _card("table", "Units", "click a heading to sort, and a row to select", [grid]),
    ]


def _fairness() -> list[Component]:
    price = action(
        "Compute the price of fairness",
        "btn btn-sm btn-light when-unpriced only-paper",
        priced={"data": True},
    )
    return [
        only_in(
            "operator",
            _row(
                _plot("rules", "Worst-off against total", ""),
                _card("rule-list", "Each rule", "", [Slot("rule-list", tabIndex="0")]),
            ),
        ),
        _row(
            _plot("area", "Against distance", "the shape is the phase: ● a, ◆ b, ▲ c"),
            _plot("ray", "One ray", ""),
            low=True,
        ),
        _card("fairness", "How fair, and at what price", "", [Slot("fairness")], price),
    ]


def _unbalance() -> list[Component]:
    bus = [
        html.Label("Bus", htmlFor="bus"),
        dbc.Select(id="bus", value=WORST_BUS, size="sm"),
        html.Span(
            "Dotted: the balanced part. The VUF must stay inside the circle.", className="hint"
        ),
    ]
    return [
        _row(
            _plot("sweep", "Each phase against ε", ""),
            _plot("phasor", "Phasors", "", bus),
        ),
        Lazy([_sets_lesson()], "sets-lesson"),
    ]


def _sets_lesson() -> Component:
    """It stands in for the Unbalance view's plots in the lesson on unbalance."""
    load = dbc.Input(
        id="added_kw",
        type="range",
        min=0,
        max=8,
        step=0.5,
        value=USUAL_ADDED_KW,
        class_name="form-range",
    )
    tools = [
        html.Label(["Load", load, Slot("added-label", tag="output")], className="grow"),
        html.Span("on phase"),
        segmented("added_phase", {phase: phase for phase in "abc"}, "a"),
        dbc.Switch(id="turning", label="Turn", value=True),
    ]
    body = [Slot("sets"), html.Div(tools, className="toolbar under")]
    return _row(
        _plot("loaded", "Feeder", "the load is at the labelled bus"),
        _card("sets", "Three sets add up", "", body),
    )


def _day() -> list[Component]:
    minutes = dbc.Select(
        options({str(m): f"{m} min" for m in (5, 10, 15, 20, 30, 60)}),
        "30",
        id="interval",
        size="sm",
    )
    setup = [
        html.Label(["Interval", minutes]),
        only_in("paper", dbc.Checkbox(id="from-zero", label="From zero, export only", value=True)),
        html.Label(["Fixed limit at the meter, kW", _box("fixed_kw", "1.5")]),
        button("Compute the day", "run-day", primary=True),
        dcc.Upload(
            "Use my profiles…",
            id="profile-file",
            multiple=True,
            className="btn btn-sm btn-light minor",
        ),
        html.Span(download("Template", "profile-template"), className="minor"),
    ]
    player = [
        button("Play", "play"),
        Slot("clock", tag="strong"),
        html.Label(
            [
                html.Span("Time of day", className="visually-hidden"),
                dbc.Input(
                    id="frame",
                    type="range",
                    min=0,
                    max=47,
                    step=1,
                    value=24,
                    class_name="form-range",
                ),
            ],
            className="grow",
        ),
        html.Span(
            [
                download("Schedule at the inverter", "schedule-inverter"),
                download("Net at the connection", "schedule-connection"),
            ],
            className="buttons minor",
        ),
    ]
    heat = [html.Label("Scenario", htmlFor="heat"), dbc.Select(id="heat", value="0", size="sm")]
    return [
        html.Div(setup, className="toolbar"),
        Slot("day-notes"),
        html.Div(
            [
                html.Div(player, className="toolbar"),
                _row(
                    _plot("day-feeder", "Feeder", ""),
                    _plot("day-envelope", "", ""),
                    low=True,
                ),
                _row(
                    _plot("limits", "The selected unit", "its limit on generation"),
                    _plot("heat", "All units", "by phase, nearest first", heat),
                    low=True,
                ),
                _row(
                    _plot("energy", "Curtailed, by customer", ""),
                    _card("energy-table", "Curtailed energy", "", [Slot("energy")]),
                    low=True,
                ),
            ],
            id="day-results",
            hidden=True,
        ),
    ]


def _remedies() -> list[Component]:
    words = Slot("hosting-words", tag="span", className="hint")
    return [
        _row(
            _card(
                "remedy", "What would help", "the gain of each", [Slot("remedy-list", tabIndex="0")]
            ),
            _plot("remedy-feeder", "Where", "numbered as in the first list"),
        ),
        only_in(
            "operator",
            _row(
                _card("plan", "A plan, and what binds", "", [Slot("plan", tabIndex="0")]),
                _plot("hosting", "How much more PV fits", "", [words]),
            ),
        ),
    ]


def _row(*cards: Component, low: bool = False) -> Component:
    return html.Div(cards, className="plots low" if low else "plots")


def _plot(
    name: str, title: str, caption: str, tools: list[Any] | None = None, *words: Component
) -> Component:
    graph = dcc.Graph(
        id=f"{name}-graph", figure=_BLANK, config=_GRAPH_CONFIG, responsive=True, className="plot"
    )
    saves = []
    for kind in ("svg", "png"):
        data: dict[str, Any] = {"data-save": kind} | named(
            f"Save {title or 'the envelopes'} as {kind.upper()}"
        )
        saves.append(html.Button(kind.upper(), className="save download minor", **data))
    footer = [html.Div(tools, className="toolbar under")] if tools else []
    return _card(name, title, caption, [graph, *words, *footer], *saves)


def _card(name: str, title: str, caption: str, body: list[Any], *tools: Component) -> Component:
    heading = [
        Slot(f"{name}-title", title or "Envelopes", "h2"),
        Slot(f"{name}-caption", caption, "span", className="caption"),
    ]
    return html.Section([html.Header([*heading, *tools]), *body], className=f"panel {name}-panel")


def _box(name: str, value: str, label: str = "", **more: Any) -> Component:
    box: Component = dbc.Input(
        id=name, value=value, debounce=True, autocomplete="off", size="sm", **more
    )
    return html.Label([html.Span(label, className="visually-hidden"), box]) if label else box
