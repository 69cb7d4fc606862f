from urllib.parse import unquote
from xml.etree import ElementTree

import plotly.graph_objects as go
import pytest

from components.content.gallery import gallery
from engine import StudySettings, load_feeder, run_study
from engine.presentation.figures import envelope
from engine.presentation.figures import feeder as graph
from engine.presentation.figures.thumbnail import thumbnail_url
from engine.presentation.headlines import headline_sentence
from tests.support.feeders import VILLAGE, line, make_feeder, unit


def envelope_figure(*given):
    """Through Plotly's classes, which refuse a figure that is not valid."""
    return go.Figure(envelope.envelope_figure(*given))


def feeder_figure(*given):
    return go.Figure(graph.feeder_figure(*given))


def traces(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_polygons_are_closed_styled_and_on_equal_axes(study):
    result = study("nw1")
    figure = envelope_figure(result, 4)
    for trace, scenario in zip(figure.data, result.scenarios, strict=False):
        vertices = scenario.units[4].vertices
        assert tuple(zip(trace.x, trace.y, strict=True)) == (*vertices, vertices[0])
    one, two, one_vuf, two_vuf = (trace.line for trace in figure.data[:4])
    assert one.color == one_vuf.color != two.color == two_vuf.color
    assert one.dash == two.dash == "solid" != one_vuf.dash == two_vuf.dash
    assert figure.layout.yaxis.scaleanchor == "x"
    assert figure.layout.shapes[0].x1 == 2.5


def test_a_baseline_that_vuf_moves_is_drawn_twice(study):
    assert not traces(envelope_figure(study("nw1"), 0), "Baseline with VUF")
    assert traces(envelope_figure(study("nw1", vuf_limit_pct=0.5), 0), "Baseline with VUF")


def test_an_infeasible_study_draws_no_polygon_and_marks_the_buses(study):
    result = study("nw1", load_scale=5)
    assert not any(trace.name for trace in envelope_figure(result, 0).data)
    assert "polygon" not in thumbnail_url(result, 0)
    (broken,) = traces(feeder_figure(load_feeder("nw1"), result, 0, "vuf"), "Limit broken")
    assert len(broken.x) == 12


@pytest.mark.parametrize("colouring", ["voltage", "vuf"])
def test_buses_are_coloured_by_the_baseline(study, colouring):
    result = study("nw1")
    figure = feeder_figure(load_feeder("nw1"), result, 0, colouring)
    coloured, _ = traces(figure, "Buses")
    (last,) = (k for k, text in enumerate(coloured.hovertext) if "Bus 13<" in text)
    state = result.scenarios[-1].baseline.buses[-1]
    assert coloured.marker.color[last] == (state.vuf_pct if colouring == "vuf" else state.v_pu["c"])
    assert len(traces(figure, "VUF watched")[0].x) == 3


def test_buses_with_no_vuf_stay_uncoloured():
    feeder = load_feeder(VILLAGE)
    figure = feeder_figure(feeder, run_study(feeder, StudySettings(step_deg=45)), 0, "vuf")
    assert [len(trace.x) for trace in traces(figure, "Buses")] == [3, 2]


def test_names_stay_text():
    name = '<a href="x">'
    units = [unit(name, "a", 9.0, name), unit(name, "a", 20.0, "other")]
    feeder = make_feeder(lines=[line("source", name, 500.0)], units=units)
    result = run_study(feeder, StudySettings(step_deg=45))
    for figure in (feeder_figure(feeder, result, 0, "vuf"), envelope_figure(result, 1)):
        labels = str([(trace.hovertext, trace.text, trace.name) for trace in figure.data])
        assert "&lt;a href" in labels
        assert "<a href" not in labels


def test_a_thumbnail_has_q_upwards_and_fills_its_circle(study):
    result = study("nw1")
    svg = ElementTree.fromstring(unquote(thumbnail_url(result, 0).partition(",")[2]))
    first, *others = svg.findall("{*}polygon")
    assert (first.get("points").split()[0], len(others)) == ("100.0,-2.5", 3)


def test_a_thumbnail_keeps_each_return_to_the_anchor(study):
    result = study("nw1")
    scenario = result.scenarios[0]
    lobes = ((0, 0), (0, 0), (1, 0), (1, 1), (0, 0), (-1, 0), (-1, -1))
    unit = scenario.units[0].model_copy(update={"vertices": lobes})
    result = result.model_copy(
        update={"scenarios": [scenario.model_copy(update={"units": [unit]})]}
    )
    points = "0.0,0.0 40.0,0.0 40.0,-40.0 0.0,0.0 -40.0,0.0 -40.0,40.0"
    assert f"points='{points}'" in thumbnail_url(result, 0)


def test_the_gallery_has_a_row_a_phase_nearest_first(study):
    result = study("nw2")
    units = {unit.name: unit for unit in result.scenarios[0].units}
    rows = [[units[t.children] for t in row.children[1].children] for row in gallery(result)]
    assert [{unit.phase for unit in row} for row in rows] == [{"a"}, {"b"}, {"c"}]
    assert [u.bus for u in rows[0]] == ["21", "34", "46", "103", "57", "72", "80", "81", "113"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "1 % leaves the envelopes 30 % smaller by Method I and 34 % smaller by Method II"),
        ({"vuf": "off", "methods": ("proportional",)}, "no VUF limit, the envelopes cover 119.7"),
        ({"vuf_limit_pct": 50, "step_deg": 45}, "costs the envelopes nothing"),
        ({"load_scale": 5}, "no feasible operating point"),
    ],
)
def test_headline(study, settings, words):
    assert words in headline_sentence(study("nw1", **settings))
