"""Every view of the page, drawn without a browser."""

import json

import plotly.graph_objects as go
import pytest

from components.callbacks.views import render
from components.content.summary import text_of
from components.jobs.tasks import run_follow_up
from components.state.scene import PageData, Scene
from engine import StudySettings, load_feeder
from tests.support.feeders import VILLAGE, line, load, make_feeder, unit

VIEWS = ("envelopes", "profiles", "fairness", "unbalance", "day")
MARKUP = "<a href=x>"


def awkward():
    """One phase past the source, a name that looks like markup, and too much load at its peak."""
    return make_feeder(
        lines=[line("source", MARKUP, 900.0, conductors=[2])],
        loads=[load(MARKUP, "b", 1)],
        units=[unit(MARKUP, "b", 9.0, MARKUP), unit(MARKUP, "b", 2.0, "other")],
    )


def drawn(studies, key, query="", **fields):
    """The outputs once every follow-up is done."""
    scene = Scene(shown={"key": key, "query": query}, **fields)
    while True:
        summary, values = render(PageData(scene, studies.get(key), studies), {})
        if not summary["follow_ups"]:
            return summary, values
        assert run_follow_up(studies, lambda _: None, summary["follow_ups"][0]) == {}


@pytest.mark.parametrize(
    ("feeder", "settings"),
    [
        (awkward, {}),
        (lambda: load_feeder(VILLAGE.with_name("feeder-v2.json")), {"vuf": "on"}),
        (awkward, {"load_scale": 9}),
        (awkward, {"pv_scale": 0, "vuf": "off"}),
        (awkward, {"mode": "operator", "load_scale": 9, "floor_kw": 8}),
        (
            lambda: load_feeder(VILLAGE.with_name("feeder-v3.json")),
            {"mode": "operator", "vuf": "on"},
        ),
        pytest.param(
            lambda: load_feeder(VILLAGE.with_name("feeder-v3-inverters.json")),
            {"mode": "operator", "vuf": "on", "demand_tolerance_pct": 10, "pv_scale": 3},
            marks=pytest.mark.slow,
        ),
        (awkward, {"mode": "operator", "load_scale": 90, "vuf": "off"}),
        (awkward, {"mode": "operator", "methods": ["nash"], "share_at": "meter"}),
        (awkward, {"mode": "operator", "pv_scale": 0, "vuf": "off"}),
    ],
    ids=[
        "awkward",
        "four wires",
        "infeasible",
        "no rating",
        "floor",
        "customers",
        "margins",
        "collapse",
        "at the meter",
        "no PV",
    ],
)
def test_every_view_gives_valid_figures_with_names_as_text(studies, feeder, settings):
    key = studies.compute(
        feeder(), StudySettings(step_deg=45, **{"methods": ["maxmin"]} | settings)
    )
    more = {
        "robust": True,
        "priced": True,
        "dark": True,
        "zoom": 1.5,
        "fixed_kw": "2",
        "frame": 999,
    }
    for lesson, view in enumerate(VIEWS, 1):
        focus = [{"point": (1, 50)}, {"worst": "v_max"}, {}][lesson % 3]
        day = {"day": {"interval_min": 60}, "robust": False} if view == "day" else {}
        _, values = drawn(studies, key, view=view, lesson=lesson, **more | focus | day)
        figures = [value for name, value in values.items() if name.endswith(".figure")]
        assert len(figures) >= 2
        for figure in figures:
            for trace in (checked := go.Figure(figure)).data:
                trace.customdata = None  # never shown
            checked.layout.uirevision = None
            assert MARKUP not in json.dumps(json.loads(checked.to_json()))


def test_only_what_changes_is_drawn_again(studies):
    key = studies.compute(load_feeder("nw1"), StudySettings(step_deg=45))
    summary, _ = drawn(studies, key)

    def changed(key=key, **fields):
        page = PageData(Scene(shown={"key": key}, **fields), studies.get(key), studies)
        return {name.split(".")[0] for name in render(page, summary["parts"])[1]}

    assert changed() == set()
    assert changed(colouring="vuf") == {"feeder-graph", "feeder-note"}
    assert "gallery" not in changed(unit="PV 8a") >= {"envelope-graph", "feeder-graph"}
    looser = studies.compute(load_feeder("nw1"), StudySettings(step_deg=45, vuf_limit_pct=1.2))
    assert "feeder-graph" not in changed(looser) >= {"envelope-graph", "gallery"}


def test_a_limit_is_drawn_up_to_an_infeasible_interval(studies):
    key = studies.compute(load_feeder("nw1"), StudySettings(step_deg=45, load_scale=3, vuf="off"))
    day = {"interval_min": 60, "anchor": "zero", "no_import": True}
    figure = drawn(studies, key, view="day", day=day)[1]["limits-graph.figure"]
    first_gap = figure["layout"]["shapes"][0]
    assert first_gap["name"] == "Infeasible" and first_gap["x0"] > 0
    line = figure["data"][-1]
    assert line["x"][line["y"].index(None) - 1] == first_gap["x0"]


def test_the_map_labels_the_buses_that_sentences_name(studies):
    key = studies.compute(load_feeder("nw2"), StudySettings(mode="operator", vuf="on", step_deg=45))
    parts = drawn(studies, key)[1]
    labels = {own["text"] for own in parts["feeder-graph.figure"]["layout"]["annotations"]}
    assert "at bus 81, phase a" in str(parts["messages.content"])
    assert {"<b>bus 80</b>", "<b>bus 81</b>"} <= labels
    assert "<b>bus 8</b>" not in labels


@pytest.mark.parametrize(("pinned", "shown"), [("paper", "operator"), ("operator", "paper")])
def test_a_pin_is_compared_only_in_its_own_mode(studies, pinned, shown):
    def key(mode, **more):
        settings = StudySettings(mode=mode, step_deg=45, methods=["maxmin"], vuf="on", **more)
        return studies.compute(awkward(), settings)

    steps = [{"text": "Move it", "made": "new"}]
    pins = [{"key": key(pinned), "query": "feeder=old", "label": "before", "steps": steps}]
    for now, is_compared in ((key(shown), False), (key(pinned, pv_scale=0.5), True)):
        values = drawn(studies, now, "feeder=new", pins=pins)[1]
        bar, traces = text_of(values["pin-bar.content"]), values["envelope-graph.figure"]["data"]
        assert "Undo" in bar and ("Before" in bar) == is_compared
        assert any("Before" in own.get("name", "") for own in traces) == is_compared


@pytest.mark.parametrize(
    ("query", "told", "untold"),
    [
        ("feeder=second", ["First.", "Second.", "Undo last", "Before"], ["Settings"]),
        ("feeder=first", ["First.", "Undo", "Before"], ["Second", "last"]),
        ("feeder=second&load_scale=2", ["Settings have changed too"], []),
        ("feeder=another", [], ["Applied", "Undo", "Before"]),
    ],
)
def test_the_bar_tells_the_changes_that_led_to_the_feeder_on_show(studies, query, told, untold):
    before, now = (
        studies.compute(awkward(), StudySettings(step_deg=45, pv_scale=scale)) for scale in (1, 0.5)
    )
    steps = [{"text": "First", "made": "first"}, {"text": "Second", "made": "second"}]
    pins = [{"key": before, "query": "feeder=old", "label": "old", "steps": steps}]
    bar = text_of(drawn(studies, now, query, pins=pins)[1]["pin-bar.content"])
    assert [words for words in told + untold if words in bar] == told


@pytest.mark.parametrize(("limit_pct", "look"), [(1, "note"), (50, "fine")])
def test_a_worst_case_is_green_only_if_no_other_breaks_a_limit(studies, limit_pct, look):
    wide = {"v_min_pu": 0.7, "v_max_pu": 1.3, "step_deg": 45, "vuf": "on"}
    key = studies.compute(load_feeder("nw1"), StudySettings(vuf_limit_pct=limit_pct, **wide))
    (bar,) = drawn(studies, key, worst="v_max")[1]["probe-bar.content"]
    assert bar.className == f"message {look}"
    assert ("Another case breaks a limit" in text_of(bar)) == (look == "note")


def test_a_missing_proof_and_passive_units_are_said_in_sight(studies):
    feeder = load_feeder(VILLAGE.with_name("feeder-v3-inverters.json"))
    settings = StudySettings(mode="operator", step_deg=45, methods=["maxmin"], vuf="on", prove=True)
    values = drawn(studies, studies.compute(feeder, settings))[1]
    assert text_of(values["headline.content"]).endswith("Passive inverters have no limit.")
    assert text_of(values["messages.content"]).startswith("These limits are not proved.")
    assert "Passive (pale)" in [own.get("name") for own in values["feeder-graph.figure"]["data"]]
