"""Published feeders, unedited, against OpenDSS running a copy that is mended by plain rules."""

import re
from pathlib import Path

import pytest

from engine import StudySettings, add_pv, import_feeder, load_feeder, run_study, save_feeder
from tests.support.opendss import assert_opendss_confirms
from tests.support.scripts import ScriptReferee, assert_same_voltages

PUBLIC = Path(__file__).parents[3] / "shared" / "public-feeders"
pytestmark = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the published feeders are not in ../shared/public-feeders"
)
MASTERS = [
    *(f"csiro-four-wire/{sub}Master.dss" for sub in ("", "network_B/", "Network V/", "network N/")),
    "melbourne-lv28/Master.txt",
    "ieee/LVTestCase/Master.dss",
    "ieee/13Bus/IEEE13Nodeckt.dss",
    *(
        f"ieee/34Bus/{name}.dss"
        for name in ("ieee34Mod1", "ieee34Mod2", "Run_IEEE34Mod1", "Run_IEEE34Mod2")
    ),
    "ieee/37Bus/ieee37.dss",
    *(
        f"ieee/123Bus/{name}"
        for name in ("IEEE123Master.dss", "IEEE123Switches.dss", "Run_IEEE123Bus.DSS")
    ),
]


def mended(master, tmp_path):
    """A command that compiles a copy in lower case, with no reports, and the frequency first."""
    origin = (PUBLIC / master).parent
    for path in filter(Path.is_file, origin.rglob("*")):
        copy = tmp_path / path.relative_to(origin).as_posix().lower()
        copy.parent.mkdir(exist_ok=True)
        text = path.read_text("latin-1").lower()
        copy.write_text(
            re.sub(r"(?m)^\s*(show|plot|help|buscoords|solve mode).*", "", text), "latin-1"
        )
    first = "Set DefaultBaseFrequency=50\n" * master.startswith("csiro")
    return f'{first}Compile "{tmp_path / Path(master).name.lower()}"'


@pytest.mark.parametrize("master", MASTERS)
def test_every_master_opens_agrees_and_converts(master, tmp_path):
    feeder, report = import_feeder(PUBLIC / master)
    assert assert_same_voltages(feeder, mended(master, tmp_path)) == set()
    assert report.opendss_difference_pu < 1e-7
    save_feeder(feeder, tmp_path / "saved.json")
    assert load_feeder(tmp_path / "saved.json") == feeder


@pytest.mark.parametrize(
    ("master", "pv_kva", "nominal_volts", "transformer", "kva"),
    [
        ("ieee/LVTestCase/Master.dss", 5, 416, "tr1", 800),
        ("ieee/LVTestCase/Master.dss", 3, 416, "tr1", 800),
        ("csiro-four-wire/Master.dss", 5, 415, "1", 200),
        ("csiro-four-wire/Network V/Master.dss", 10, 415, "1", 50),
    ],
)
def test_opendss_confirms_the_envelopes(master, pv_kva, nominal_volts, transformer, kva, tmp_path):
    feeder = add_pv(load_feeder(PUBLIC / master), pv_kva)
    result = run_study(feeder, StudySettings(step_deg=45, vuf="on"))
    referee = ScriptReferee(mended(master, tmp_path), feeder, nominal_volts, {transformer: kva})
    assert assert_opendss_confirms(feeder, result, referee, every=30) > 5
