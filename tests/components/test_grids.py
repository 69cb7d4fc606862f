import pytest

from components.jobs.tasks import run_import
from components.state.grids import edited_feeder, rows_of, with_new_row
from components.storage.uploads import Upload
from engine import InputError, load_feeder
from tests.support.feeders import VILLAGE
from tests.support.scripts import LANE


@pytest.fixture
def feeder():
    feeder = load_feeder(VILLAGE.with_name("feeder-v2.json"))
    exact = feeder.loads[1].model_copy(update={"p_kw": 4 / 3})
    return feeder.model_copy(update={"loads": (feeder.loads[0], exact, *feeder.loads[2:])})


def test_what_is_not_edited_is_kept_exactly(feeder):
    assert edited_feeder(feeder, rows_of(feeder, "units"), rows_of(feeder, "loads")) == feeder


def test_resizing_rephasing_adding_and_removing(feeder):
    units, loads = rows_of(feeder, "units"), rows_of(feeder, "loads")
    units[0] |= {"rating_kva": "4,0", "phase": "c", "bus": " MILL"}
    loads[0] |= {"phase": "ab"}
    edited = edited_feeder(feeder, with_new_row(feeder, "units", units[:2]), loads[:2])
    new, moved, _ = edited.units
    assert (new.name, new.rating_kva) == ("New PV", 5)
    assert (moved.bus, moved.phase, moved.rating_kva, moved.peak_kw) == ("mill", "c", 4, 9.5 / 2)
    assert (moved.profile, moved.conductors) == ("sun", (3, 0))
    assert [(load.phase, load.conductors, load.p_kw) for load in edited.loads] == [
        ("ab", None, 6),
        ("bc", None, 4 / 3),
    ]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"rating_kva": "1,500"}, "row 3, rating_kva: “1,500” could be 1500 or 1.500"),
        ({"rating_kva": None}, "row 3, rating_kva: enter a number"),
        ({"rating_kva": "-2"}, "row 3, rating_kva: must be greater than 0"),
        ({"phase": "a"}, 'row 3: bus "cottage" has no phase a'),
        ({"bus": "moon"}, 'row 3: bus "moon" is not on any line'),
        ({"name": "mill roof"}, 'row 3: name "mill roof" is taken by row 2'),
    ],
)
def test_faults_name_their_row(feeder, cells, message):
    units = rows_of(feeder, "units")
    units[2] |= cells
    with pytest.raises(InputError, match=f"units, {message}"):
        edited_feeder(feeder, units, [])


def test_an_upload_is_known_only_by_its_key(uploads):
    upload = uploads.put(Upload([("a.dss", LANE.encode()), ("b.dss", LANE.encode())]))
    asked = run_import(uploads, {"upload": upload})
    assert (asked["ask"], asked["choices"]) == ("master", ("a.dss", "b.dss"))
    key = run_import(uploads, {"upload": upload, "master": "b.dss"})["key"]
    assert uploads.feeder(key).label == "lane"
    for guess in ("lane", upload, str(VILLAGE), None, ["nw1"]):
        with pytest.raises(InputError, match="does not hold it"):
            uploads.feeder(guess)


def test_a_home_moves_with_its_unit_and_a_unit_can_be_passive():
    feeder = load_feeder("nw1")
    units, loads = (rows_of(feeder, table) for table in ("units", "loads"))
    units[0] |= {"phase": "c", "takes_part": "no"}
    for together, phase in ((True, "c"), (False, "a")):
        edited = edited_feeder(feeder, units, loads, together)
        assert [load.phase for load in edited.loads if load.bus == units[0]["bus"]] == [phase]
        assert [unit.passive for unit in edited.units[:2]] == [True, False]
