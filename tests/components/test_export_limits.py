"""Export limits on the page: their controls, words, verdict and the chart of the rules."""

import pytest

from components.content.summary import text_of
from components.jobs.follow_ups import FollowUp
from components.jobs.tasks import run_job
from components.state.inputs import for_new_feeder, for_new_mode, read_controls
from components.state.links import label_of, query_of, read_query
from components.state.scene import PageData, Scene, judged
from engine import StudySettings, load_feeder, run_study
from engine.presentation import kw
from engine.results import issued_scenario
from tests.components.test_lessons import traces
from tests.components.test_parts import drawn

LIMITS = {"mode": "operator", "share_at": "meter", "methods": ["nash"], "step_deg": 45}


def controls_for(uploads, query):
    return read_query(uploads, f"v=2&{query}")[0]


def shown(studies, name="rural", scene=None, **changes):
    """The issued scenario, and all that is drawn."""
    time = "12:00" if name in ("rural", "suburb") else None
    key = studies.compute(load_feeder(name), StudySettings(time=time, **LIMITS | changes))
    return issued_scenario(studies.get(key).result), drawn(studies, key, **scene or {})[1]


def test_a_feeder_with_profiles_opens_with_an_operator_s_defaults(uploads):
    first = controls_for(uploads, "") | {"feeder": "suburb"}
    settings = read_controls(uploads, for_new_feeder("suburb", load_feeder("suburb"), first))[1]
    chosen = settings.mode, settings.methods, settings.share_at, settings.vuf, settings.time
    assert chosen == ("operator", ("nash",), "meter", "both", "12:00")


@pytest.mark.parametrize(("in_paper", "for_limits"), [("both", "nash"), ("maxmin", "maxmin")])
def test_the_method_follows_the_mode_unless_it_was_chosen(uploads, in_paper, for_limits):
    feeder, paper = load_feeder("nw1"), controls_for(uploads, f"methods={in_paper}")
    limits = for_new_mode(feeder, paper | {"mode": "operator"})
    assert limits["methods"] == for_limits
    assert for_new_mode(feeder, limits | {"mode": "paper"}) == paper


@pytest.mark.parametrize(
    ("query", "name"),
    [("mode=operator&methods=maxmin", "guarantee_pct"), ("mode=paper", "power_factor")],
)
def test_a_control_that_does_not_apply_neither_blocks_nor_counts(uploads, query, name):
    usual = controls_for(uploads, query)
    faulty = usual | {name: "many"}
    assert read_controls(uploads, faulty) == read_controls(uploads, usual)
    assert name not in query_of("nw1", load_feeder("nw1"), faulty)


@pytest.mark.parametrize(
    ("changes", "label"),
    [
        ({"prove": "on", "independent_pct": "10"}, "“Proof”: there is a proof only"),
        ({"no_import": "off", "independent_pct": "10"}, "“Independent homes, %”: an inverter"),
        ({"inverter_curve": "as4777-a", "power_factor": "0,9"}, "“Power factor”: every inverter"),
        ({"guarantee_pct": "120"}, "“Guarantee, %”: "),
    ],
)
def test_a_refusal_names_the_control(uploads, studies, changes, label):
    outcome = run_job(uploads, studies, print, controls_for(uploads, "mode=operator") | changes)
    assert outcome["state"] == "invalid" and outcome["error"].startswith(label)


def test_pins_of_other_rules_have_other_labels(uploads):
    choices = ("", "methods=maxmin", "methods=both", "guarantee_pct=50", "share_at=inverter")
    every = [controls_for(uploads, f"mode=operator&{choice}") for choice in choices]
    assert len({label_of(load_feeder("nw1"), controls) for controls in every}) == len(choices)


@pytest.mark.parametrize("mode", ["paper", "operator"])
def test_the_order_of_the_methods_changes_no_choice_of_scenario(studies, mode):
    for methods in (["proportional", "maxmin"], ["maxmin", "proportional"]):
        settings = StudySettings(mode=mode, methods=methods, step_deg=45, audit=True)
        key = studies.compute(load_feeder("nw1"), settings)
        page = PageData(Scene(shown={"key": key}), studies.get(key), studies)
        for scenario in (page.scenario, page.issued, judged(page.result)):
            assert (scenario.method, scenario.vuf_limit_pct) == ("maxmin", 1)
        day = drawn(studies, key, view="day", day={"interval_min": 60})[1]
        assert day["heat.options"][0]["label"] == "Method II with VUF"


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("rural", {}, "If homes move independently ✓ The limits hold"),
        ("rural", {"prove": True}, "If homes move independently ✓ Proved to hold"),
        ("rural", {"independent_pct": 10}, "If all but 2 follow the sun ✓ The limits hold"),
        ("rural", {"independent_pct": 0}, "If all homes follow the sun ✓ The limits hold"),
        ("rural", {"floor_kw": 5, "prove": True}, "⚠ A limit can break"),
        ("nw2", {"share_at": "inverter", "prove": True}, "No new breach"),
    ],
)
def test_the_badge_gives_the_verdict_and_what_it_assumes(studies, name, changes, words):
    _, values = shown(studies, name, vuf="on", **changes)
    assert words in text_of(values["headlines.content"][-1])
    claims_any_mix = "anywhere in its own envelope" in text_of(values["figures.content"])
    assert claims_any_mix == ("independent_pct" not in changes)


def test_where_homes_own_use_breaks_a_limit_that_comes_first_with_a_way_out(studies):
    words = text_of(shown(studies, "nw2", vuf="on")[1]["messages.content"])
    assert words.startswith("A limit at the meter lets each home cover its own use")
    assert "Try limits on generation" in words


@pytest.mark.parametrize(
    ("share_at", "title", "field"),
    [
        ("meter", "Limit at the meter", "net_export_limit_kw"),
        ("inverter", "Limit on generation", "export_limit_kw"),
    ],
)
def test_the_map_and_the_gallery_say_where_a_limit_is(studies, share_at, title, field):
    scenario, values = shown(studies, share_at=share_at, vuf="on")
    home = next(home for home in scenario.customers if len(home.units) == 1)
    amount = kw(getattr(home, field))
    labels = [t.get("hovertext", ()) for t in values["feeder-graph.figure"]["data"]]
    (label,) = (text for texts in labels for text in texts if f"<b>{home.units[0]}</b>" in text)
    assert f"{title}: {amount}" in label
    tiles = [tile for row in values["gallery.content"] for tile in row.children[1].children]
    (tile,) = (tile for tile in tiles if tile.children == home.units[0])
    assert getattr(tile, "data-figure") == amount
    assert title.lower() in values["gallery-caption.content"]
    assert "export" not in str(values["envelope-graph.figure"]["layout"]).lower()
    assert ("Least export at the meter" in values["further.content"]) == (share_at == "inverter")


def test_with_import_the_summary_gives_it(studies):
    scenario, values = shown(studies, vuf="on", no_import=False)
    least_kw = min(home.import_limit_kw for home in scenario.customers)
    assert f"Least import: {kw(least_kw)}" in values["further.content"]


def test_a_day_draws_the_generation_that_a_fixed_limit_at_the_meter_allows(studies):
    scene = {"view": "day", "day": {"interval_min": 60}, "fixed_kw": "0.5", "unit": "PV 8a"}
    scenario, values = shown(studies, "nw1", scene, vuf="on", load_scale=0.5)
    (line,) = traces(values["limits-graph.figure"], "Fixed, 0.5 kW at the meter")
    assert 0.5 < min(line["y"]) < max(line["y"])  # it follows the home's demand
    assert max(line["y"]) <= 0.5 + max(home.demand_kw for home in scenario.customers) + 1e-9


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"independent_pct": 10}, "only a line"),
        ({"independent_pct": 10, "power_factor": 0.95}, None),
        ({"inverter_curve": "as4777-a"}, None),
        ({"pv_scale": 0.1}, None),
    ],
)
def test_only_a_sliver_is_offered_a_power_factor(studies, changes, why):
    words = text_of(shown(studies, vuf="on", **changes)[1]["home-reason.content"])
    assert "at the meter, set by" in words
    assert ("Try 0.95" in words) == bool(why) and (why or "") in words


def test_the_chart_of_the_rules_marks_the_headline_among_what_each_would_give(studies):
    scenario, values = shown(studies, scene={"view": "fairness"}, guarantee_pct=60)
    figure = values["rules-graph.figure"]
    (ring,), curve = traces(figure, "Your choice"), figure["data"][0]
    now = scenario.total_net_export_kw, scenario.least_net_export_kw
    assert (*ring["x"], *ring["y"]) == now
    assert curve["text"][curve["x"].index(now[0])].strip() == "60 %"
    assert curve["y"] == pytest.approx(sorted(curve["y"], reverse=True), abs=0.01)

    settings = StudySettings(time="12:00", vuf="on", **LIMITS | {"methods": ["proportional"]})
    (first,) = run_study(load_feeder("rural"), settings).scenarios
    (marker,) = traces(figure, "Method I")
    expected = [first.total_net_export_kw, first.least_net_export_kw]
    assert marker["x"] + marker["y"] == pytest.approx(expected, rel=0.005)


def test_choosing_another_rule_keeps_the_points_of_the_chart(studies):
    def key(**changes):
        settings = StudySettings(**LIMITS | changes)
        return FollowUp(kind="rules").key(
            studies.get(studies.compute(load_feeder("nw1"), settings))
        )

    assert key() == key(guarantee_pct=50) == key(methods=["maxmin"]) != key(share_at="inverter")
