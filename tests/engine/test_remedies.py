"""Remedies: each figure is a full study's, none is unfair, and OpenDSS confirms the plan."""

import json

import numpy as np
import pytest

from engine import (
    DaySettings,
    Feeder,
    InputError,
    StudySettings,
    add_pv,
    load_feeder,
    run_day,
    run_flow,
    run_remedies,
    run_study,
)
from engine.cli import main
from engine.feeder.changes import PhaseMove, PvSize, Reinforcement
from engine.feeder.customers import customers
from engine.presentation.remedies import hosting_sentence
from engine.studies.remedies import candidates
from tests.support.feeders import (
    VOLTS,
    cable,
    line,
    load,
    make_feeder,
    random_feeder,
    single_phase_feeder,
    unit,
)
from tests.support.marks import slow_after
from tests.support.opendss import Referee
from tests.support.operator import assert_safe_and_tight, operate
from tests.support.public import PUBLIC, needs_public


def remedies(feeder, kinds=("source", "phase", "cable"), steps=1, more=None, **settings):
    chosen = StudySettings(mode="operator", **settings)
    return run_remedies(feeder, chosen, kinds=kinds, steps=steps, **more or {})


@pytest.mark.slow
def test_three_moves_on_nw2_and_the_saved_feeder(tmp_path, capsys):
    flags = ["--load-scale", "0.5", "--kinds", "phase", "--save", str(tmp_path / "after.json")]
    assert main(["remedies", "nw2", *flags, "--json", "-"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [step["kind"] for step in result["plan"]] == ["phase"] * 3
    last = result["plan"][-1]
    assert last["total_export_kw"] >= 1.35 * result["total_export_kw"]
    assert last["least_export_kw"] >= 1.70 * result["least_export_kw"]

    saved = load_feeder(tmp_path / "after.json")
    scenario = assert_safe_and_tight(saved, Referee(saved, 0.5), 0, load_scale=0.5)
    assert scenario.total_export_kw == last["total_export_kw"]
    assert scenario.least_export_kw == last["least_export_kw"]
    assert len(customers(saved)) == len(customers(load_feeder("nw2")))


@pytest.mark.parametrize("seed", slow_after(1, range(4)))
def test_the_linear_model_finds_the_best_of_every_move(seed, monkeypatch):
    """A small feeder studies every move in full. So does this test, which then allows half."""
    feeder, chosen = random_feeder(seed + 10), {"load_scale": 0.4, "pv_scale": 2, "step_deg": 45}
    base, moves = operate(feeder, **chosen), []
    for own in customers(feeder):
        phase = [*(feeder.loads[k] for k in own.loads), *(feeder.units[k] for k in own.units)][
            0
        ].phase
        for other in set("abc") - {phase}:
            after = operate(PhaseMove(customer=own.name, phase=other).applied(feeder), **chosen)
            fair = after.least_export_kw >= base.least_export_kw and not after.broken_by_demand
            moves.append(after.total_export_kw if fair else 0)
    best = max(moves)
    assert best > 1.01 * base.total_export_kw
    assert remedies(feeder, ["phase"], **chosen).options[0].total_export_kw == best
    monkeypatch.setattr(candidates, "_EFFORT", 0)
    monkeypatch.setattr(candidates, "_LEAST_MOVES", len(moves) // 2)
    assert remedies(feeder, ["phase"], **chosen).options[0].total_export_kw == best


@pytest.mark.slow
@pytest.mark.parametrize("load_scale", [0.3, 0.75])
def test_no_step_is_unfair(load_scale):
    feeder = load_feeder("nw2")
    result = remedies(feeder, ["phase", "source"], 3, load_scale=load_scale)
    before = operate(feeder, load_scale=load_scale)
    assert len(result.plan) > 1
    for count, step in enumerate(result.plan, 1):
        after = operate(result.apply(feeder, result.plan[:count]), load_scale=load_scale)
        assert after.total_export_kw == step.total_export_kw > before.total_export_kw
        assert after.least_export_kw == step.least_export_kw >= before.least_export_kw
        assert after.baseline.v_min_pu >= min(0.94, before.baseline.v_min_pu)
        before = after


@needs_public
@pytest.mark.slow
def test_the_first_advice_on_the_european_feeder_is_the_tap():
    result = remedies(add_pv(load_feeder(PUBLIC / "ieee/LVTestCase"), 5), time="12:00")
    assert result.options[0].kind == "source"
    assert result.options[0].change.shift_pct < 0
    assert result.binding[0].kind == "v_max"


def test_a_tap_and_a_second_cable_by_hand():
    """Above a source of E, a line of R allows V·(V − E) / R at the limit V."""
    result = remedies(single_phase_feeder(2, rating_kva=20), vuf="off", v_max_pu=1.05)
    volts, by_text = 1.05 * VOLTS, {own.text: own for own in result.options}
    for words, source_pu, ohm in (
        ("by 5 %", 0.95, 2),
        ("by 2.5 %", 0.975, 2),
        ("second cable", 1, 1),
    ):
        (remedy,) = (own for text, own in by_text.items() if words in text)
        expected_kw = volts * (volts - source_pu * VOLTS) / ohm / 1e3
        assert 0.995 * expected_kw < remedy.total_export_kw <= expected_kw
    assert remedy.gain_w_per_m == pytest.approx(remedy.total_export_kw / 2, abs=0.06)
    assert result.binding[0].gain == pytest.approx(0.01 * 1.11 * VOLTS**2 / 2e3, rel=0.01)


def test_a_tap_that_breaks_the_evening_is_not_advised():
    evening = {"name": "home", "at_min": [0, 1080, 1140, 1200, 1440], "p": [0, 0, 1, 0, 0]}
    data = single_phase_feeder(2, load_kw=1.5, rating_kva=20).model_dump()
    data |= {"profiles": [evening], "loads": [data["loads"][0] | {"profile": "home"}]}
    result = remedies(Feeder(**data), ["source"], vuf="off", time="12:00")
    assert [own.change.shift_pct for own in result.options] == [-2.5]
    assert "the lower voltage limit at 19:00" in result.notes[0]


def test_the_feeders_best_cable_and_a_larger_transformer():
    feeder = make_feeder(
        cables=[cable("thin", 1 + 0.1j, 3 + 0.3j), cable("thick", 0.1 + 0.07j, 0.3 + 0.2j)],
        lines=[line("source", "mid", 50, "thick"), line("mid", "end", 300, "thin")],
        units=[unit("end", "a", 50)],
    )
    best = remedies(feeder, ["cable"]).options[0]
    assert best.text == "Replace the 300 m of “thin” from bus mid to end with “thick”"
    assert best.change.applied(feeder).lines[1].cable == "thick"

    suburb = load_feeder("suburb")
    chosen = {"vuf": "off", "v_max_pu": 1.3, "v_min_pu": 0.7, "pv_scale": 3, "time": "12:00"}
    assert "transformer" in remedies(suburb, ["cable"], **chosen, step_deg=45).options[0].text


def test_a_second_cable_is_the_same_as_two_lines():
    feeder = load_feeder("suburb")
    twins = tuple(
        own.model_copy(update={"name": f"twin{k}"}) for k, own in enumerate(feeder.lines[:3])
    )
    meshed = run_flow(feeder.model_copy(update={"lines": feeder.lines + twins}))
    doubled = run_flow(Reinforcement(lines=(0, 1, 2)).applied(feeder))
    assert [n.volts for n in doubled.nodes] == pytest.approx([n.volts for n in meshed.nodes])


def test_a_service_line_is_reconnected_only_on_request():
    feeder = load_feeder("rural")
    chosen = {"time": "12:00", "step_deg": 45}
    plain = remedies(feeder, ["phase"], **chosen)
    assert not plain.options
    assert "service lines" in plain.notes[-1]
    best = remedies(feeder, ["service"], **chosen).options[0]
    moved = best.change.applied(feeder)
    (home,) = (own for own in customers(moved) if own.name == best.change.customer)
    assert {moved.loads[k].phase for k in home.loads} == {best.change.phase}
    (bus,) = (own for own in run_flow(moved).buses if own.name == home.bus)
    assert list(bus.v_pu) == [best.change.phase]
    assert sum(a != b for a, b in zip(moved.lines, feeder.lines, strict=True)) == 1


def test_two_homes_on_one_phase_stay_two():
    feeder = make_feeder(
        loads=[load("end", "a", 1), load("end", "b", 2)], units=[unit("end", p, 5) for p in "ab"]
    )
    moved = PhaseMove(customer="Bus end a", phase="b").applied(feeder)
    assert [(own.loads, own.units) for own in customers(moved)] == [([0], [0]), ([1], [1])]
    gone = PvSize(customer="Bus end b", rating_kva=0).applied(moved)
    again = PvSize(customer="Bus end b", rating_kva=3).applied(gone)
    assert [own.rating_kva for own in again.units] == [5, 3]
    with pytest.raises(InputError, match="cannot be moved to phase b"):
        PhaseMove(customer="Bus end a", phase="b").applied(moved)


def test_it_says_when_nothing_is_needed_or_nothing_helps(capsys):
    assert main(["remedies", "nw1", "--load-scale", "0.3"]) == 0
    assert capsys.readouterr().out.startswith("Nothing is needed")
    result = remedies(single_phase_feeder(2, rating_kva=20), ["phase"], vuf="off")
    assert (result.options, result.plan) == ((), ())
    assert result.notes[0].startswith("Nothing helps")


@pytest.mark.slow
def test_energy_is_that_of_the_two_days():
    feeder, chosen = single_phase_feeder(2, rating_kva=4), {"vuf": "off", "methods": ["maxmin"]}
    result = remedies(feeder, ["source"], more={"energy": True}, **chosen)
    before, after = (
        run_day(own, DaySettings(mode="operator", **chosen)).curtailment[0].curtailed_kwh
        for own in (feeder, result.apply(feeder))
    )
    assert result.plan[0].gained_kwh == pytest.approx(before - after, abs=0.006)
    assert before - after > 1


def test_how_much_more_pv_fits():
    """Ten equal homes on one phase share what one would get."""
    homes = [load("end", "a", 0) | {"name": f"home {k}"} for k in range(10)]
    feeder = Feeder(**single_phase_feeder(0.4).model_dump() | {"loads": homes})
    steps = remedies(feeder, ["phase"], 0, {"hosting": True}, v_max_pu=1.1).hosting
    whole_kw = 1.1 * 0.1 * VOLTS**2 / 0.4 / 1e3
    for step in (step for step in steps if not step.vuf_limit_pct):
        expected = min(5, whole_kw / (step.share_pct / 10))
        assert np.array(step.least_export_kw) == pytest.approx(expected, rel=0.005)
    assert hosting_sentence(steps).endswith("Without the VUF limit it begins at 30 %.")


def test_remedies_start_from_the_headline_whatever_the_order_of_the_methods():
    feeder, given = load_feeder("nw1"), {"mode": "operator", "pv_scale": 3, "step_deg": 45}
    settings = StudySettings(methods=["maxmin", "proportional"], vuf="on", **given)
    totals = {own.method: own.total_export_kw for own in run_study(feeder, settings).scenarios}
    result = run_remedies(feeder, settings, kinds=["source"], steps=1)
    assert result.total_export_kw == totals["maxmin"] != totals["proportional"]
