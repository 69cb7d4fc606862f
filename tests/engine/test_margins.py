"""Tolerances on demand and the source, against OpenDSS; and the bounds that are proved."""

import json

import numpy as np
import pytest

from engine import Feeder, InputError, StudySettings, add_pv, load_feeder, run_study
from engine.audit.enclosure import Enclosure
from engine.cli import main
from engine.presentation.margins import bound_sentence, sureness
from engine.studies.prepared import PreparedStudy
from engine.studies.probe import probe_at
from tests.support.feeders import random_feeder, single_phase_feeder
from tests.support.margins import Tamperer
from tests.support.marks import slow_after
from tests.support.opendss import Referee
from tests.support.operator import operate
from tests.support.public import PUBLIC, needs_public

ISSUED = {"mode": "operator", "vuf": "on", "methods": ["maxmin"]}
NW1 = {"load_scale": 0.3, "pv_scale": 3}
ALL_THREE = {"demand_tolerance_pct": 20, "source_tolerance_pct": 2, "source_vuf_pct": 0.2}
FIELDS = {
    "v_min": "v_min_pu",
    "v_max": "v_max_pu",
    "vuf": "vuf_max_pct",
    "thermal": "loading_max_pct",
}


class UnbalancedReferee(Referee):
    """Its source is three single-phase ones, so that each can be set."""

    def _source(self):
        bus = self.feeder.source.bus
        for k, name in enumerate(("Circuit.test", "Vsource.b", "Vsource.c"), 1):
            yield f"New {name} phases=1 bus1={bus}.{k} basekv=0.23 Z1=[0, 1e-9] Z0=[0, 1e-9]"

    def deviate(self, load_scale, load_pct, level_pct, negative_pct):
        turns = np.exp(-2j * np.pi / 3 * np.arange(3))
        kv = self.feeder.source.nominal_volts / np.sqrt(3) / 1e3 * (1 + level_pct / 100)
        for name, v in zip(
            ("source", "b", "c"), kv * (turns + negative_pct / 100 / turns), strict=True
        ):
            self.dss(
                f"Edit Vsource.{name} pu={abs(v) / 0.23:.15g} angle={np.angle(v, deg=True):.15g}"
            )
        for k, (load, pct) in enumerate(zip(self.feeder.loads, load_pct, strict=True)):
            scale = load_scale * (1 + pct / 100)
            self.dss(f"Edit Load.load{k} kw={scale * load.p_kw} kvar={scale * load.q_kvar}")


@pytest.mark.parametrize(
    ("tolerances", "reachable_kw"),
    [
        ({"demand_tolerance_pct": 20}, 2.68),
        ({"source_tolerance_pct": 2}, 2.78),
        ({"demand_tolerance_pct": 20, "source_tolerance_pct": 2}, 2.53),
        (ALL_THREE, 0),
    ],
)
def test_opendss_finds_nothing_broken_within_the_tolerances(tolerances, reachable_kw):
    feeder, settings = load_feeder("nw1"), StudySettings(**ISSUED, **NW1, **tolerances)
    result = run_study(feeder, settings)
    (scenario,) = result.scenarios
    assert scenario.least_export_kw > 0.99 * reachable_kw

    tamperer, referee = Tamperer(feeder, settings, scenario), UnbalancedReferee(feeder)
    inside = tamperer.samples(30) * np.random.default_rng(0).random((30, len(tamperer.choices)))
    highest = []
    for point in (*tamperer.peaks(rows_each=2, starts=2), *tamperer.samples(60), *inside):
        units, *deviation = tamperer.parts(point)
        referee.deviate(0.3, *deviation)
        highest.append(max(referee.excess(units, result.settings, True).values()))
    assert -2e-4 < max(highest) < 1e-6


def test_a_worst_case_names_the_demand_and_source_that_give_it():
    feeder, settings = load_feeder("nw1"), StudySettings(**ISSUED, **NW1, **ALL_THREE)
    result, referee = run_study(feeder, settings), UnbalancedReferee(feeder)
    (scenario,) = result.scenarios
    for worst in (own for own in scenario.audit.worst if own.kind in FIELDS):
        there, units = worst.conditions, np.array(worst.units) @ [1, 1j]
        assert np.abs(there.load_change_pct) == pytest.approx(20)
        assert abs(there.source_change_pct) == pytest.approx(2)
        assert there.source_vuf_pct == pytest.approx(0.2, rel=2e-3)
        negative = there.source_vuf_pct * np.exp(1j * np.radians(there.source_vuf_deg))
        referee.deviate(0.3, there.load_change_pct, there.source_change_pct, negative)
        excess = referee.excess(units, result.settings, True)[worst.kind, worst.bus, worst.phase]
        scale = {"vuf": 0.01, "v_min": -1}.get(worst.kind, 1)
        assert scale * (worst.value - worst.limit) == pytest.approx(excess, abs=1e-7)

        probed = probe_at(PreparedStudy(feeder, settings), scenario, units, there).state
        assert probed.import_kw == pytest.approx(-referee_import(referee), abs=1e-4)
        if worst.kind != "vuf":
            assert getattr(probed, FIELDS[worst.kind]) == pytest.approx(worst.value, abs=1e-7)


def referee_import(referee):
    return sum(sum(referee.dss.CktElement.Powers()[::2]) for _ in referee.dss.Vsources)


def test_a_bound_on_the_sources_power_holds_at_its_true_voltage():
    """With 1 kW ± 20 % of demand and next to no loss, 3 kW of reverse flow allow 3.8 kW."""
    feeder = single_phase_feeder(1e-4 + 1e-4j, load_kw=1, rating_kva=10).model_dump()
    feeder["source"]["p_min_kw"] = -3
    chosen = {"vuf": "off", "demand_tolerance_pct": 20, "source_tolerance_pct": 5}
    assert 3.79 < operate(Feeder(**feeder), **chosen).least_export_kw <= 3.8001


def test_each_cost_is_that_of_a_study_without_the_margin():
    feeder = load_feeder("nw1")
    result = run_study(feeder, StudySettings(mode="operator", **NW1, **ALL_THREE))
    assert [own.setting for own in result.without_margins] == list(ALL_THREE)
    for own in result.without_margins:
        alone = operate(feeder, **NW1, **ALL_THREE | {own.setting: 0})
        assert own.least_export_kw == pytest.approx(alone.least_export_kw, abs=0.002)
        assert own.least_export_kw > result.scenarios[-1].least_export_kw


def test_tolerances_that_break_a_limit_by_themselves_still_give_limits():
    feeder = load_feeder("nw2")
    settings = StudySettings(**ISSUED, load_scale=0.3, source_tolerance_pct=5, step_deg=45)
    (scenario,) = run_study(feeder, settings).scenarios
    assert [own.kind for own in scenario.broken_by_demand] == ["v_min"]
    assert scenario.audit.safe
    assert scenario.least_export_kw > 0
    assert Tamperer(feeder, settings, scenario).worst()[0] < 1e-6


def passes_a_bound_by(seed):
    """The most that a searched or sampled value passes its kind's proved bound."""
    rng, feeder = np.random.default_rng(seed), random_feeder(seed).model_dump()
    feeder["cables"][0]["rating_a"] = 70
    if seed % 3 == 0:  # a three-phase inverter
        first = feeder["units"][0] | {"inverter_id": "big"}
        feeder["units"] = [*(first | {"name": p, "phase": p} for p in "abc"), *feeder["units"][1:]]
    wide = {"v_min_pu": 0.7, "v_max_pu": 1.2, "vuf_limit_pct": 6}
    chosen = [
        wide | {"pv_scale": 2, "no_import": False},
        wide | {"pv_scale": 0.05, "load_scale": 2, "source_tolerance_pct": rng.uniform(5, 10)},
        {name: top * rng.random() for name, top in ALL_THREE.items()},
        {},
    ][seed % 4]
    settings = StudySettings(**ISSUED | {"load_scale": 0.5, "step_deg": 45} | chosen)
    feeder = Feeder(**feeder)
    (scenario,) = run_study(feeder, settings).scenarios
    tamperer = Tamperer(feeder, settings, scenario)
    limits = tamperer.case.limits
    excess = tamperer.excess(np.r_[tamperer.peaks(rows_each=2), tamperer.samples(200)], limits)
    over = []
    for bound, own in zip(limits.bounds, limits.split(excess.max(axis=0)), strict=True):
        proved = getattr(scenario.audit.proved, FIELDS[bound.kind]) / bound.display_scale
        over.append((own + bound.sign * (bound.value - proved)).max())
    return max(over)


@pytest.mark.parametrize("seed", slow_after(4, range(16)))
def test_no_point_passes_a_proved_bound(seed):
    assert -0.03 < passes_a_bound_by(seed) <= 0


def test_that_test_fails_without_the_remainder(monkeypatch):
    monkeypatch.setattr(Enclosure, "_remainder", lambda self, delta: 0 * delta)
    assert any(passes_a_bound_by(seed) > 0 for seed in range(16))


def test_the_papers_audit_has_bounds_too():
    settings = StudySettings(robust=True, vuf="on", methods=["maxmin"])
    audit = run_study(load_feeder("nw1"), settings).scenarios[0].audit
    assert audit.v_max_pu < audit.proved.v_max_pu < 1.0545
    assert audit.vuf_max_pct < audit.proved.vuf_max_pct < 1.08
    assert audit.proved.loading_max_pct is None
    (vuf,) = (own for own in audit.worst if own.kind == "vuf")
    assert bound_sentence(audit, vuf).startswith("VUF reaches 1.00 %, and cannot pass 1.0")


@pytest.mark.parametrize(
    "name", ["nw1", "nw2", pytest.param("ieee/LVTestCase", marks=[needs_public, pytest.mark.slow])]
)
def test_a_proof_keeps_most_of_the_export(name):
    feeder = add_pv(load_feeder(PUBLIC / name), 5) if "/" in name else load_feeder(name)
    chosen = {"time": "12:00"} if "/" in name else {"load_scale": 0.3}
    result = run_study(feeder, StudySettings(**ISSUED, **chosen, prove=True))
    (scenario,), settings = result.scenarios, result.settings
    proved = scenario.audit.proved
    assert scenario.audit.proved_safe
    assert settings.v_min_pu <= proved.v_min_pu < proved.v_max_pu <= settings.v_max_pu
    assert proved.vuf_max_pct <= settings.vuf_limit_pct
    assert scenario.total_export_kw > 0.85 * operate(feeder, **chosen).total_export_kw
    assert sureness(scenario, settings).startswith("It is proved")


@pytest.mark.parametrize(
    ("chosen", "reason"),
    [
        ({"inverter_curve": "as4777-a"}, "inverters follow curves"),
        ({"v_min_pu": 0.5, "v_max_pu": 1.5, "load_scale": 12}, "near a voltage collapse"),
    ],
)
def test_no_proof_is_claimed_where_there_is_none(chosen, reason):
    feeder = single_phase_feeder(1 + 0.3j, load_kw=1, rating_kva=30)
    result = run_study(feeder, StudySettings(**ISSUED | chosen | {"vuf": "off"}, prove=True))
    (scenario,) = result.scenarios
    assert scenario.least_export_kw > 0
    assert (scenario.audit.proved, scenario.audit.proved_safe) == (None, False)
    assert reason in sureness(scenario, result.settings)


def test_the_flags(capsys):
    flags = [
        "--demand-tolerance",
        "10",
        "--source-tolerance",
        "1",
        "--source-vuf",
        "0.1",
        "--prove",
    ]
    common = [
        "study",
        "nw1",
        "--load-scale",
        "0.3",
        "--pv-scale",
        "3",
        "--method",
        "maxmin",
        *flags,
    ]
    assert main([*common, "--mode", "operator", "--json", "-"]) == 0
    audit = json.loads(capsys.readouterr().out)["scenarios"][-1]["audit"]
    assert set(audit["proved"]) == set(FIELDS.values())
    assert main([*common, "--mode", "operator"]) == 0
    words = capsys.readouterr().out
    assert all(own in words for own in ("It is proved", "the source is 1 % low", "Knowing"))
    assert main(common) == 2
    assert "is for the operator's mode" in capsys.readouterr().err
    with pytest.raises(InputError, match="inverter_curve: is for the operator's mode"):
        StudySettings(inverter_curve="as4777-a")


def test_a_very_large_feeder_has_bounds_only_with_a_proof(monkeypatch):
    monkeypatch.setattr("engine.studies.audits._MOST_UNITS_BOUNDED", 8)
    for prove in (False, True):
        settings = StudySettings(mode="operator", vuf="on", methods=["maxmin"], prove=prove)
        audit = run_study(load_feeder("nw1"), settings).scenarios[0].audit
        assert audit.safe and (audit.proved is not None) == audit.proved_safe == prove
