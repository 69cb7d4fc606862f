"""Each lesson's words against its pictures, and both against the engine or OpenDSS."""

import re
from contextlib import closing

import numpy as np
import pytest

from components.content.glossary import TERMS, glossary, linked
from components.content.lessons import LESSONS, lesson_link
from components.content.summary import text_of
from components.state.inputs import read_controls
from components.state.links import read_query
from components.storage.studies import StudyStore
from components.storage.uploads import UploadStore
from engine import Feeder, StudySettings, run_flow, run_study
from engine.presentation import kw
from tests.components.test_parts import awkward, drawn
from tests.support.opendss import Referee

RELEASED = {
    "What an envelope is": "feeder=nw1&vuf=off&methods=maxmin&step_deg=15&unit=PV+11a&lesson=1",
    "What unbalance is": "feeder=nw2&vuf=on&methods=maxmin&view=unbalance&lesson=2",
    "Two ways to be fair": "feeder=nw2&vuf=on&view=fairness&unit=PV+25b&ray=105&lesson=4",
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Follows a link, and gives the study, the lesson's words and all that is drawn."""
    folder = tmp_path_factory.mktemp("lessons")
    with closing(UploadStore(folder / "u")) as uploads, closing(StudyStore(folder / "s")) as store:

        def follow(link, **fields):
            controls, view, notice = read_query(uploads, link)
            assert notice == ""
            key = store.compute(*read_controls(uploads, controls))
            values = drawn(store, key, **view | fields)[1]
            return store.get(key), text_of(values["lesson-card.content"]), values

        yield follow


def traces(figure, name):
    return [trace for trace in figure["data"] if trace.get("name") == name]


def bus_colours(figure):
    buses = traces(figure, "Buses")[0]
    names = (re.match(r"<b>Bus (.*?)</b>", label)[1] for label in buses["hovertext"])
    return dict(zip(names, buses["marker"]["color"], strict=True))


def labels(figure):
    return [own["text"] for own in figure["layout"]["annotations"]]


def arrows(dial, look):
    """The tail and the tip of each, as complex numbers."""

    def first(shape):
        x, y = map(float, shape["props"]["points"].split()[0].split(","))
        return complex(x, -y)

    shapes = [
        own["props"] for own in dial.children[0]["props"]["children"][-1]["props"]["children"]
    ]
    chosen = (own["children"] for own in shapes if own.get("className") == f"arrow {look}")
    return np.array([[first(part) for part in own] for own in chosen]).T


def test_the_map_shows_the_limit_that_stops_the_ray(opened):
    study, words, values = opened(lesson_link(1))
    assert "the lower voltage limit at bus 11, phase a, where the voltage is 0.940 pu" in words
    colours = bus_colours(figure := values["feeder-graph.figure"])
    assert colours["11"] == min(colours.values()) == pytest.approx(0.94, abs=1e-6)
    assert "bus 11" in labels(figure)[0]

    _, words, values = opened(lesson_link(1), ray=240)
    assert "its own inverter's rating" in words
    units = study.result.scenarios[0].units
    powers = [complex(*(u.vertices[240 // 15] if u.phase == "a" else u.anchor)) for u in units]
    excess = Referee(study.feeder).excess(powers, study.result.settings, False)
    v_pu = max((0.94 - excess["v_min", "11", own] for own in "abc"), key=lambda v: abs(v - 1))
    assert bus_colours(values["feeder-graph.figure"])["11"] == pytest.approx(v_pu, abs=1e-6)


@pytest.mark.parametrize(("phase", "bus", "p_kw"), [("a", "11", 6), ("c", "13", 8)])
def test_the_sets_add_up_to_the_voltages_under_that_load(opened, phase, bus, p_kw):
    study, words, values = opened(lesson_link(2), added_phase=phase, added_kw=p_kw)
    load = {"bus": bus, "phase": phase, "p_kw": p_kw, "q_kvar": 0}
    flow = run_flow(Feeder(**study.feeder.model_dump() | {"loads": [load]}))
    state = next(own for own in flow.buses if own.name == bus)
    assert f"at bus {bus}" in words and f"= {state.vuf_pct:.2f} %" in words
    assert f"bus {bus}" in labels(values["loaded-graph.figure"])[0]

    *dials, whole = values["sets.content"][::2]
    factor = int(re.search(r"×(\d+)", text_of(whole))[1])
    total, start = 0, 0
    for dial, name, lag_deg in zip(
        dials, ("positive", "negative", "zero"), (120, -120, 0), strict=True
    ):
        said = re.search(r"×(\d+)", text_of(dial))
        phasors = np.diff(arrows(dial, name), axis=0)[0] / (int(said[1]) if said else 1)
        assert np.angle(phasors[:2] / phasors[1:], deg=True) == pytest.approx(
            [lag_deg] * 2, abs=0.1
        )
        tails, tips = arrows(whole, name)
        assert tails == pytest.approx(start, abs=1e-4)
        assert tips - tails == pytest.approx(phasors * (factor if said else 1), abs=3e-4)
        total, start = total + phasors, tips
    assert arrows(whole, "sum")[1] == pytest.approx(start, abs=1e-4)
    assert np.abs(total) == pytest.approx(list(state.v_pu.values()), abs=1e-4)


def test_only_the_negative_sequence_is_drawn_against_the_limit(opened):
    study, _, values = opened(lesson_link(2))
    (arrow,) = (own for own in values["phasor-graph.figure"]["data"] if own.get("xaxis") == "x2")
    vuf_pct = study.result.scenarios[-1].baseline.vuf_max_pct
    assert np.hypot(arrow["x"][1], arrow["y"][1]) == pytest.approx(vuf_pct)


def test_the_limit_on_unbalance_takes_area_but_no_export(opened):
    study, words, _ = opened(lesson_link(3))
    free, limited = (s.units[2] for s in study.result.scenarios)
    assert f"{free.name} loses {100 * (1 - limited.area / free.area):.0f} %" in words
    assert limited.vertices[0] == pytest.approx(free.vertices[0])


def test_the_stages_can_be_told_apart(opened):
    _, words, values = opened(lesson_link(4))
    figure = values["ray-graph.figure"]
    first, second = (traces(figure, f"Method {own}")[0]["y"] for own in ("I", "II"))
    levels = [line["y0"] for line in figure["layout"]["shapes"]]
    assert levels == pytest.approx(np.unique(np.round(second, 3)), abs=1e-3)
    assert len(levels) > 2 and np.diff(levels).min() > 0.05 * levels[-1]
    assert f"has {len(levels)} stages" in words
    assert f"{min(first):.2f} kVA by Method I, and {min(second):.2f} kVA by Method II" in words
    assert min(second) > min(first)


@pytest.mark.slow
def test_the_worst_case_is_on_the_map_and_at_a_corner(opened):
    study, words, values = opened(lesson_link(5))
    bus, vuf_pct = re.search(r"VUF at bus (\w+) is ([\d.]+) %", words).groups()
    assert float(vuf_pct) > study.result.settings.vuf_limit_pct
    assert f"{bus_colours(values['feeder-graph.figure'])[bus]:.2f}" == vuf_pct
    assert f"bus {bus}" in labels(values["feeder-graph.figure"])[0]
    (cross,) = traces(values["envelope-graph.figure"], "Worst case")
    unit = next(own for own in study.result.scenarios[0].units if own.name == "PV 39c")
    assert np.abs(np.subtract(unit.vertices, cross["x"] + cross["y"])).sum(axis=1).min() < 1e-6


def test_the_export_limit_is_where_the_envelope_crosses_the_axis(opened):
    study, words, values = opened(lesson_link(6))
    (scenario,) = study.result.scenarios
    unit = next(own for own in scenario.units if own.name == "PV 12b")
    (diamond,) = traces(values["envelope-graph.figure"], "Generation limit")
    assert diamond["x"] + diamond["y"] == pytest.approx(unit.vertices[0], abs=1e-3)
    assert unit.contains_zero and scenario.audit.safe
    assert f"may generate {kw(diamond['x'][0])}, set by the VUF limit" in words

    at_once = scenario.together_export_kw
    assert f"each could have {kw(at_once)}" in words
    referee, settings = Referee(study.feeder), study.result.settings
    for phases, breaks in (("abc", False), ("bc", True)):
        powers = [at_once * (own.phase in phases) + 0j for own in scenario.units]
        assert (max(referee.excess(powers, settings, True).values()) > 0) == breaks


@pytest.mark.slow
def test_the_best_remedy_gives_what_the_lesson_says(opened):
    study, words, values = opened(lesson_link(7))
    listed = text_of(values["remedy-list.content"])
    assert all(kind in listed for kind in ("second cable", "Move the home", "tap"))
    assert "a second cable along the 300 m of “lv_cable” from bus 1 to 2" in words
    fields = study.feeder.model_dump()
    fields["lines"][0]["length_m"] /= 2  # as good as two side by side
    (after,) = run_study(Feeder(**fields), study.settings).scenarios
    assert f"to {kw(after.least_export_kw)} of generation, and the total" in words


@pytest.mark.parametrize("expected", RELEASED)
def test_a_released_link_opens_its_lesson(opened, expected):
    _, words, _ = opened(f"?v=1&{RELEASED[expected]}&step_deg=45")
    assert expected in words and "Reset brings them back" not in words


def test_a_lesson_opened_in_another_view_keeps_the_tabs(opened):
    for view, has_tabs in (("envelopes", False), ("profiles", True)):
        (card,) = opened(lesson_link(1), view=view)[2]["lesson-card.content"]
        assert ("tabs" in getattr(card, "data-uses")) == has_tabs


@pytest.mark.parametrize(
    "settings",
    [{}, {"load_scale": 9}, {"mode": "operator", "load_scale": 90}],
    ids=["one phase", "infeasible", "collapse"],
)
def test_a_lesson_has_words_for_settings_that_are_not_its_own(studies, settings):
    key = studies.compute(awkward(), StudySettings(step_deg=45, methods=["maxmin"], **settings))
    for number, lesson in enumerate(LESSONS, 1):
        values = drawn(studies, key, lesson=number, view=lesson.view, added_phase="b")[1]
        now = values["lesson-card.content"][0].children[-1].children[0].children
        assert now.endswith(".") and not re.search("None|nan|running|being tried", now)


def test_a_term_is_linked_once_and_whole():
    text = "Method II, a robust envelope, <b>Units</b> or a unit; tape, three-phase, Method I."
    parts = linked(text)
    assert "".join(map(text_of, parts)) == text
    assert {own.children: own.href for own in parts[1::2]} == {
        "Method II": "#term-method-ii",
        "robust envelope": "#term-robust-envelope",
        "Units": "#term-unit",
        "Method I": "#term-method-i",
    }


def test_every_link_in_the_lessons_has_its_own_entry():
    entries = {f"#{entry.id}" for entry in glossary()[1].children}
    assert len(entries) == len(TERMS)
    for lesson in LESSONS:
        assert set() < {link.href for link in linked(lesson.idea)[1::2]} <= entries
