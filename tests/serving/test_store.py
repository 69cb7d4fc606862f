import pickle
from contextlib import closing

import diskcache
import pytest

from components.storage.store import DiskStore
from components.storage.studies import StudyStore, entry_key, study_key
from engine import StudySettings, add_pv, load_feeder


@pytest.mark.parametrize(
    "damage",
    [
        lambda entries: entries["key"][:-5],
        lambda entries: entries["key"].replace(b"right", b"wrong"),
        lambda entries: entries["other"],
        lambda entries: pickle.dumps("not sealed"),
        lambda entries: 7,
    ],
    ids=["cut short", "altered", "moved", "not sealed", "not bytes"],
)
def test_a_damaged_entry_is_missing(tmp_path, damage):
    with closing(DiskStore(tmp_path)) as store, diskcache.Cache(tmp_path) as entries:
        store.put("key", "right")
        store.put("other", "wrong")
        entries["key"] = damage(entries)
        assert (store.get("key"), store.get("other")) == (None, "wrong")


def test_the_folder_keeps_to_its_size(tmp_path):
    with closing(DiskStore(tmp_path, 2_000_000)) as store:
        for k in range(40):
            store.put(f"small {k}", bytes(40_000))
        store.put("large", bytes(1_200_000))
        assert ("small 0" in store, "large" in store) == (False, True)
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.val")) < 2_000_000


def test_a_damaged_study_is_computed_again(tmp_path, study):
    feeder, settings = load_feeder("nw1"), StudySettings(step_deg=45)
    with closing(StudyStore(tmp_path)) as studies, diskcache.Cache(tmp_path) as entries:
        key = studies.compute(feeder, settings)
        entries[entry_key(key)] = entries[entry_key(key)][:100]
        assert studies.compute(feeder, settings) == key
        assert studies.get(key).result == study("nw1", step_deg=45)


def test_a_key_covers_the_feeder_the_settings_and_the_version(monkeypatch):
    feeder, settings = load_feeder("street"), StudySettings()
    keys = {
        study_key(feeder, settings),
        study_key(add_pv(feeder.model_copy(update={"units": ()}), 3), settings),
        study_key(feeder, StudySettings(thermal="off")),
    }
    monkeypatch.setattr("components.storage.studies.own_version", lambda: "99")
    assert len(keys | {study_key(feeder, settings)}) == 4
