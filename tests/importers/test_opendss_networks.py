"""Each kind of network, against OpenDSS solving the same script by itself."""

import numpy as np
import pytest

from engine import InputError, StudySettings, add_pv, run_flow, run_study
from engine.feeder.topology import bus_wiring, nominal_volts
from tests.support.scripts import (
    BASES,
    CODES,
    FOUR_WIRE,
    FOUR_WIRE_LANE,
    HEAD,
    LANE,
    THREE_WIRE,
    assert_same_voltages,
    said,
)

pytestmark = pytest.mark.usefixtures("in_process")


def rows(devices, *fields):
    return {device.name: tuple(getattr(device, field) for field in fields) for device in devices}


def test_a_plain_feeder_keeps_its_names_lengths_and_cables(script):
    feeder, report = script(LANE)
    assert assert_same_voltages(feeder, LANE) == set()
    assert report.opendss_difference_pu < 1e-8
    assert rows(feeder.lines, "length_m", "cable", "rating_a") == {
        "street": (200, "main", 200),
        "spur": (100, "main", 200),
    }
    (cable,) = feeder.cables
    assert cable.r_ohm_per_km[0][:2] == pytest.approx([(1.1 + 2 * 0.3) / 3, (1.1 - 0.3) / 3])
    assert cable.b_us_per_km[0][0] == pytest.approx(100 * np.pi * 0.8 / 3, rel=1e-6)
    assert rows(feeder.loads, "phase", "p_kw") == {
        "house": ("a", 6),
        **{f"shop.{phase}": (phase, 3) for phase in "abc"},
    }
    assert nominal_volts(feeder) == {"grid": 11000, "kiosk": 400, "corner": 400, "end": 400}
    assert "check" not in report.sections()


def test_transformers_of_every_connection(script):
    text = LANE
    for k, conns in enumerate(["wye wye", "delta delta", "wye delta", "delta wye"]):
        text += (
            f"New Transformer.t{k} buses=[grid lv{k}] conns=[{conns}] kvs=[11 .4] kvas=[50 50] "
            f"taps=[1.025 1] %noloadloss=0.3 %imag=1 leadlag={'lead' if k % 2 else 'lag'}\n"
            f"New Load.l{k} phases=1 bus1=lv{k}.2.3 conn=delta kv=.4 kw=9\n"
        )
    text += (
        "New Transformer.split phases=1 windings=3 buses=[grid.2 home.1.0 home.0.2] "
        "kvs=[6.35 .12 .12] kvas=[25 25 25]\n"
        "New Load.lights phases=1 bus1=home.1 kv=.12 kw=2\n"
        "New Load.stove phases=1 bus1=home.1.2 kv=.24 kw=5\n"
        "New AutoTrans.boost buses=[boosted end] kvs=[.44 .4] kvas=[30 30] conns=[series wye]\n"
    )
    feeder, _ = script(text)
    assert assert_same_voltages(feeder, text, 1e-6) == set()
    assert {bus.name for bus in feeder.buses if bus.between_phases} == {"lv1", "lv2"}
    assert nominal_volts(feeder)["home"] == 208
    buses = {bus.name: bus for bus in run_flow(feeder).buses}
    assert list(buses["lv1"].v_pu) == ["ab", "bc", "ca"]
    assert buses["lv1"].v_pu["ab"] == pytest.approx(1 / 1.025, abs=0.02)


def test_regulators_and_capacitors_stay_as_solved(script):
    text = LANE + (
        "New Transformer.reg phases=1 buses=[end.1 up.1] kvs=[.23 .23] kvas=[50 50] xhl=0.1\n"
        "New RegControl.c transformer=reg winding=2 vreg=122 band=1 ptratio=2\n"
        "New Load.far phases=1 bus1=up.1 kv=.23 kw=3 model=2\n"
        "New Capacitor.on bus1=corner kv=.4 kvar=6\n"
        "New Capacitor.off bus1=end kv=.4 kvar=20 conn=delta\n"
        "New CapControl.cc capacitor=off element=line.spur type=voltage ptratio=2 on=90 off=100\n"
    )
    feeder, report = script(text)
    assert assert_same_voltages(feeder, text) == set()
    (tap,) = said(report, "approximated", "Regulators")
    assert tap.startswith("reg (+1")
    assert said(report, "approximated", "vary with voltage") == ("far",)
    assert nominal_volts(feeder)["up"] == 400


def test_four_wires_with_every_way_of_connecting_a_load(script):
    text = FOUR_WIRE_LANE + (
        "New Line.service bus1=corner.3.4 bus2=hut.3.4 linecode=two length=30 units=m\n"
        "New Line.bond phases=1 bus1=hut.4 bus2=hut.0 r1=8 r0=8 x1=0 x0=0 length=1\n"
        "New Load.earthed phases=1 bus1=corner.2 kv=.23 kw=1\n"
        "New Load.reversed phases=1 bus1=hut.4.3 kv=.23 kw=2\n"
        "New Load.rod phases=1 bus1=corner.3.4 kv=.23 kw=1 rneut=5\n"
        "New Load.pair phases=1 bus1=corner.1.3 kv=.4 kw=4\n"
        "New Load.motor phases=3 bus1=corner conn=delta kv=.4 kw=6\n"
        "New Load.open phases=2 bus1=corner.1.2.3 conn=delta kv=.4 kw=2\n"
    )
    feeder, _ = script(text)
    assert assert_same_voltages(feeder, text) == set()
    assert rows(feeder.loads, "phase", "conductors") == {
        "house": ("a", None),
        "earthed": ("b", (2, 0)),
        "reversed": ("c", None),
        "rod": ("c", None),
        "pair": ("ca", None),
        "open.ab": ("ab", None),
        "open.bc": ("bc", None),
        **{f"motor.{p}": (p, None) for p in ("ab", "bc", "ca")},
    }
    flow = run_flow(feeder)
    volts = {
        n.conductor: n.volts * np.exp(1j * np.radians(n.degrees))
        for n in flow.nodes
        if n.bus == "corner"
    }
    (corner,) = (bus for bus in flow.buses if bus.name == "corner")
    assert abs(volts[4]) > 0.5
    assert corner.v_pu["a"] == pytest.approx(abs(volts[1] - volts[4]) / (400 / np.sqrt(3)))


def test_a_load_that_earths_its_own_neutral_solidly(script):
    feeder, report = script(FOUR_WIRE_LANE + "Load.house.rneut=0")
    bond = "New Reactor.bond phases=1 bus1=corner.4 r=1e-6 x=0"
    assert assert_same_voltages(feeder, FOUR_WIRE_LANE + bond) == set()
    assert report.opendss_difference_pu < 1e-7


def test_phases_follow_the_wires_however_they_are_numbered(script):
    def lane(order, service):
        return FOUR_WIRE_LANE + (
            f"New Line.on bus1=corner.1.2.3.4 bus2=far.{'.'.join(order)} linecode=four length=.2\n"
            f"New Line.s far.{order[1]}.{order[3]} hut.{service} linecode=two length=.03\n"
            f"New Load.hut phases=1 bus1=hut.{service} kv=.23 kw=4\n"
            f"New Load.far phases=1 bus1=far.{order[2]}.{order[3]} kv=.23 kw=2\n"
        )

    text = lane("1325", "1.2")
    (usual, _), (mixed, report) = script(lane("1234", "2.4")), script(text)
    assert assert_same_voltages(mixed, text) == set()
    assert bus_wiring(mixed)["far"] == {"a": 1, "b": 3, "c": 2, "n": 5}
    assert said(report, "repaired", "follow the wires") == ("far", "hut")
    assert rows(mixed.loads, "phase") == rows(usual.loads, "phase")
    first, second = (run_study(add_pv(f, 12), StudySettings(step_deg=45)) for f in (usual, mixed))
    assert [s.total_area for s in second.scenarios] == pytest.approx(
        [s.total_area for s in first.scenarios], rel=1e-5
    )


def test_a_source_that_turns_the_other_way_is_not_all_unbalance(script):
    text = LANE + "Edit Vsource.source sequence=negative\n"
    feeder, _ = script(text)
    assert assert_same_voltages(feeder, text) == set()
    assert max(bus.vuf_pct for bus in run_flow(feeder).buses) < 2


@pytest.mark.parametrize(
    "sources",
    [
        "New Circuit.c phases=1 bus1=kiosk.1 basekv=.23 pu=1.02\n"
        "New Vsource.b phases=1 bus1=kiosk.2 basekv=.23 pu=1.01 angle=-120.4\n"
        "New Vsource.c phases=1 bus1=kiosk.3 basekv=.23 pu=1.03 angle=119\n",
        "New Circuit.c bus1=kiosk.1.2.3 bus2=kiosk.4.4.4 basekv=.4 mvasc3=2 mvasc1=2\n",
        "New Circuit.c bus1=kiosk basekv=.4 z1=[.01 .03] z2=[.02 .05] z0=[.03 .04]\n",
        "New Circuit.c bus1=kiosk basekv=.4 mvasc3=2 mvasc1=2\n"
        "New Vsource.other bus1=corner basekv=.4 pu=1.01 mvasc3=1 mvasc1=1\n"
        "New Vsource.apart phases=1 bus1=island.2 basekv=.23 angle=-120\n"
        "New Load.apart phases=1 bus1=island.2 kv=.23 kw=1\n",
    ],
    ids=["three single-phase", "on the neutral", "unequal sequences", "several places"],
)
def test_sources(script, sources):
    text = "Clear\n" + sources + CODES + FOUR_WIRE.split("\n", 1)[1].replace("r=2", "r=.01")
    feeder, _ = script(text)
    assert assert_same_voltages(feeder, text) == set()
    assert feeder.source.infeeds
    flow = run_flow(feeder)
    assert flow.import_kw == pytest.approx(sum(load.p_kw for load in feeder.loads) + flow.loss_kw)
    assert 0 < flow.loss_kw < 0.5


def test_a_feeder_of_one_phase_has_envelopes_and_no_vuf(script):
    text = (
        "New Circuit.swer phases=1 bus1=pole.1 basekv=.23 r1=.01 x1=.02 r0=.01 x0=.02\n"
        "New Line.l phases=1 bus1=pole.1 bus2=farm.1 r1=1 x1=.3 r0=1 x0=.3 length=.5 units=km\n"
        "New Load.farm phases=1 bus1=farm.1 kv=.23 kw=2\n"
    )
    feeder, _ = script(text)
    assert assert_same_voltages(feeder, text) == set()
    result = run_study(add_pv(feeder, 5), StudySettings(step_deg=10))
    assert [s.total_area for s in result.scenarios] == pytest.approx([25 * np.pi] * 4, rel=0.03)


def test_meshes_switches_islands_and_floating_wires(script):
    text = (
        LANE
        + (
            "New Line.ring bus1=kiosk bus2=end linecode=main length=400 units=m\n"
            "New Line.tiny bus1=end bus2=meter linecode=main length=0.1 units=m\n"
            "New Line.closed bus1=meter bus2=flats switch=yes\n"
            "New Line.tie bus1=corner bus2=flats switch=yes\nOpen Line.tie 1\n"
            "New Line.fuse flats shed linecode=main length=20 units=m\nOpen Line.fuse 1 2\n"
            "New Line.cut bus1=end bus2=island switch=yes\n"
            "New SwtControl.s switchedobj=line.cut switchedterm=1 normal=open state=open\n"
            "New Line.beyond bus1=island bus2=rock linecode=main length=50 units=m\n"
            "New Line.gone bus1=end bus2=ghost linecode=main enabled=no\n"
            "New Line.single phases=1 bus1=end.3 bus2=pole.3 r1=1 x1=0 length=.05 units=km\n"
            "New Line.wide pole barn r1=1 x1=.1 r0=2 x0=.2 c1=0 c0=0 length=.05 units=km\n"
            "New Load.marooned bus1=rock kv=.4 kw=3\n"
            "New Load.barn phases=1 bus1=barn.3 kv=.23 kw=2\n"
            "New Load.dark phases=1 bus1=barn.1 kv=.23 kw=2\n"
            "New Load.solar phases=1 bus1=flats.2 kv=.23 kw=-3 kvar=0\n"
        )
        + "".join(
            f"New Load.f{k} phases=1 bus1=flats.{k % 3 + 1} kv=.23 kw=.2\n" for k in range(30)
        )
    )
    feeder, report = script(text)
    solvable = text + (
        "Load.marooned.enabled=no\nLoad.dark.enabled=no\n"
        "New Reactor.a phases=1 bus1=barn.1 r=1e9\nNew Reactor.b phases=1 bus1=barn.2 r=1e9\n"
    )
    assert assert_same_voltages(feeder, solvable, 1e-6) == {
        *(f"{bus}.{c}" for bus in ("island", "rock") for c in "123"),
        *("shed.2", "pole.1", "pole.2", "barn.1", "barn.2"),
    }
    assert report.opendss_difference_pu < 1e-6
    assert said(report, "dropped", "Buses with no supply") == ("island", "rock")
    assert said(report, "dropped", "Customers with no supply") == ("load.marooned", "load.dark")
    assert set(said(report, "read", "Open in")) == {"line.cut", "line.fuse", "line.tie"}
    assert said(report, "check", "negative") == ("solar",)


def test_lines_that_are_no_plain_cable(script):
    text = LANE + (
        "New Line.earthed end.1.2.3.0 far.1.2.3.0 linecode=four length=.1\n"
        "New Load.far phases=1 bus1=far.1 kv=.23 kw=4\n"
        "New Line.broken end.2.3 hut.2.3 phases=2 rmatrix=[.01234|0 1e9] xmatrix=[.01|0 0]\n"
        "New Load.hut phases=1 bus1=hut.2 kv=.23 kw=4\n"
        "Set LongLineCorrection=yes\nNew Line.long grid town linecode=main length=90\n"
        "New Load.a phases=1 bus1=a.3 kv=.23 kw=2\nNew Load.b phases=1 bus1=b.3 kv=.23 kw=2\n"
    )
    joints = (
        "New Line.short end a linecode=main length=0\nNew Line.ideal end b r1=0 x1=0 r0=0 x0=0\n"
        "New Line.fused end dark linecode=main length=.01\nNew Load.dark bus1=dark kv=.4 kw=5\n"
        "New Fuse.f line.fused\n"
    )
    feeder, report = script(text + joints + BASES)
    links = "".join(f"New Reactor.{bus} bus1=end bus2={bus} r=1e-6 x=0\n" for bus in "ab")
    assert assert_same_voltages(feeder, text + links) == set()
    assert rows(feeder.lines, "conductors")["earthed"] == ((1, 2, 3),)
    assert said(report, "repaired", "no impedance") == ("short", "ideal")
    assert said(report, "check", "trips") == ("fuse.f",)


def test_shunts_and_odd_windings_leave_the_phases_as_they_are(script):
    text = FOUR_WIRE_LANE + (
        "New Capacitor.c phases=1 bus1=corner.2 bus2=corner.4 kv=.23 kvar=2\n"
        "New Load.b phases=1 bus1=corner.2.4 kv=.23 kw=1\n"
        "New Transformer.light phases=1 windings=3 buses=[grid.1 farm.1.0 farm.0.2] "
        "kvs=[6.35 .12 .12] kvas=[25 25 25]\n"
        "New Transformer.power phases=1 buses=[grid.2 farm.2.3] kvs=[6.35 .24] kvas=[25 25]\n"
        "New Load.pump bus1=farm conn=delta kv=.24 kw=5\n"
    )
    feeder, report = script(text)
    assert assert_same_voltages(feeder, text) == set()
    assert bus_wiring(feeder)["corner"] == {"a": 1, "b": 2, "c": 3, "n": 4}
    assert said(report, "check", "no voltage limit") == ("farm.3",)


def test_a_neutral_that_leads_nowhere_is_a_fault_but_a_floating_star_is_a_delta(script):
    with pytest.raises(InputError, match=r'load.lost: conductor 4 of bus "end" is not earthed'):
        script(LANE + "New Load.lost phases=1 bus1=end.2.4 kv=.23 kw=1")
    feeder, report = script(LANE + "New Load.motor bus1=end.1.2.3.4 kv=.4 kw=6")
    assert (
        assert_same_voltages(feeder, LANE + "New Load.motor bus1=end conn=delta kv=.4 kw=6")
        == set()
    )
    assert said(report, "approximated", "floating star") == ("load.motor",)
    assert report.opendss_difference_pu < 1e-7


def test_units_and_their_ratings(script):
    text = LANE + (
        "New Loadshape.sun npts=4 interval=6 mult=[0 1 .2 0]\n"
        "New PVSystem.roof phases=1 bus1=end.2 kv=.23 kva=5 pmpp=6 irradiance=.9 daily=sun\n"
        "New PVSystem.bare phases=1 bus1=end.3 kv=.23 pmpp=4\n"
        "New Generator.roof bus1=corner kv=.4 kva=30 kw=24\n"
        "New Storage.battery phases=1 bus1=end.1 kv=.23 kva=7 kwrated=5 kwhrated=10\n"
        "New PVSystem.removed phases=1 bus1=end.1 kv=.23 kva=5 enabled=no\n"
        "New InvControl.vv mode=voltvar vvc_curve1=missing\n"
    )
    feeder, report = script(text)
    assert assert_same_voltages(feeder, LANE) == set()
    assert rows(feeder.units, "phase", "rating_kva", "peak_kw", "profile") == {
        "pvsystem.roof": ("b", 5, pytest.approx(5.4), "sun"),
        "bare": ("c", 4, 4, None),
        **{f"generator.roof.{phase}": (phase, 10, 8, None) for phase in "abc"},
        "battery": ("a", 7, 5, "always available"),
    }
    assert said(report, "approximated", "no kVA") == ("pvsystem.bare",)
    assert said(report, "check", "Inverter controls") == ("invcontrol.vv (it could not be read)",)


def test_ratings_that_are_only_defaults_are_marked(script):
    feeder, report = script(
        FOUR_WIRE_LANE + "New Line.bare bus1=corner.1.4 bus2=a.1.4 linecode=two length=.02\n"
        "New Line.given bus1=corner.1.4 bus2=b.1.4 linecode=two length=.02 normamps=400\n"
        "New Line.copy like=given bus1=corner.1.4 bus2=c.1.4\n"
        "New Transformer.guess buses=[grid d] kvs=[11 .4]\n"
        "New Transformer.cyclic buses=[grid e] kvs=[11 .4] kvas=[100 100] normhkva=130\n"
    )
    assert rows(feeder.lines, "rating_a", "rating_assumed") == {
        "street": (150, False),
        "bare": (400, True),
        "given": (400, False),
        "copy": (400, False),
    }
    amps = {e.name: e.terminals[-1].rating_a for e in feeder.elements}
    assert amps["transformer.tx"] == pytest.approx(100 / 0.4 / np.sqrt(3))
    assert amps["transformer.cyclic"] == pytest.approx(130 / 0.4 / np.sqrt(3))
    assert said(report, "check", "default of 400 A") == ("bare",)
    assert said(report, "check", "default of 1,000 kVA") == ("transformer.guess",)


@pytest.mark.parametrize(
    "bases", ["", "Set VoltageBases=[11 0.48]\nCalcV", "Set VoltageBases=[.23]"]
)
def test_missing_or_wrong_voltage_bases(script, bases):
    feeder, report = script(
        HEAD + CODES + THREE_WIRE.replace("kvs=[11 .4]", "kvs=[11 .433]") + bases
    )
    assert nominal_volts(feeder) == {"grid": 11000, "kiosk": 400, "corner": 400, "end": 400}
    assert "400 V from bus kiosk on" in said(report, "repaired", "No voltage base")


def test_load_multiplier_and_loads_sized_in_other_ways(script):
    text = LANE.replace(BASES, "") + (
        "New Load.fixed phases=1 bus1=end.2 kv=.23 kw=2 pf=-.9 status=fixed\n"
        "New Load.kva phases=1 bus1=end.3 kv=.23 kva=3 pf=.8\n"
        "New Load.billed phases=1 bus1=end.3 kv=.23 kwh=500\n"
        "Set LoadMult=0.5\n"
    )
    feeder, _ = script(text)
    assert assert_same_voltages(feeder, text) == set()
    assert [load.p_kw for load in feeder.loads if load.name in ("house", "fixed")] == [3, 2]
