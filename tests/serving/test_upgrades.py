"""What one version stores, the next must open. Release 0.1 wrote the entries in `store-v1`."""

import pickletools
from contextlib import closing
from pathlib import Path

import diskcache
import pytest

from components.callbacks.views import render
from components.content.summary import text_of
from components.state.scene import PageData, Scene
from components.storage.store import DiskStore
from components.storage.studies import Study, StudyStore
from components.storage.uploads import StoredFeeder, Upload, UploadStore
from engine import InputError, StudySettings, import_feeder, load_feeder, run_study

RELEASED = Path(__file__).parents[1] / "fixtures" / "store-v1"


@pytest.fixture
def store(tmp_path):
    with diskcache.Cache(tmp_path) as entries:
        for path in RELEASED.glob("*.entry"):
            entries[path.stem] = path.read_bytes()
    with closing(DiskStore(tmp_path)) as store:
        yield store


@pytest.fixture
def opened():
    """Today's reading of the saved study that the release opened and stored."""
    return StoredFeeder(*import_feeder(RELEASED / "study.json"), edited=True)


def given(model):
    return model.model_dump(exclude_unset=True)


def test_a_feeder_that_the_release_stored_opens_whole(store, opened):
    stored = UploadStore(store).feeder("feeder")
    assert (stored.feeder, stored.label) == (opened.feeder, opened.label)
    assert given(stored.feeder) == given(opened.feeder)
    assert stored.report.saved_settings == opened.report.saved_settings
    assert stored.report.saved_view == {"view": "fairness", "robust": True}
    assert "A saved study, with its settings" in str(stored.report)


def test_an_upload_that_the_release_stored_opens(store):
    assert UploadStore(store).upload("upload") == Upload([("notes.txt", b"kept")])


def test_what_is_stored_now_names_no_class_and_comes_back_whole(store, opened):
    uploads, upload = UploadStore(store), Upload([("a.dss", b"\xff")])
    keys = uploads.put(opened), uploads.put(upload)
    assert (uploads.feeder(keys[0]), uploads.upload(keys[1])) == (opened, upload)
    assert given(uploads.feeder(keys[0]).feeder) == given(opened.feeder)
    for key in keys:
        assert not any("GLOBAL" in op.name for op, *_ in pickletools.genops(store.get_pickled(key)))


def test_a_feeder_is_validated_once_however_often_it_is_read(store):
    assert UploadStore(store).feeder("feeder") is UploadStore(store).feeder("feeder")


def test_a_feeder_that_this_version_cannot_read_is_missing_but_stays(store, opened):
    plain = opened.as_plain()
    plain["feeder"]["format"] = 99
    store.put("later", plain)
    for key in ("later", "upload"):
        with pytest.raises(InputError, match="open it again"):
            UploadStore(store).feeder(key)
        assert key in store


def test_a_pin_of_a_study_that_an_earlier_release_stored_is_not_compared(store):
    feeder, settings = load_feeder("nw1"), StudySettings(mode="operator", step_deg=45)
    earlier = run_study(feeder, settings)
    for scenario in earlier.scenarios:
        del vars(scenario)["share_at"]  # as it unpickles
    store.put("earlier", Study(feeder, settings, earlier))

    studies = StudyStore(store)
    key = studies.compute(feeder, settings)
    pin = {"key": "earlier", "query": "v=1&feeder=nw1&mode=operator", "label": "Its link"}
    page = PageData(Scene(shown={"key": key, "query": ""}, pins=[pin]), studies.get(key), studies)
    bar = text_of(render(page, {})[1]["pin-bar.content"])
    assert "Its link" in bar and "Before" not in bar
    assert studies.get("earlier") is None


def test_any_other_entry_whose_class_has_gone_is_dropped(store):
    assert (store.get("feeder"), "feeder" in store) == (None, False)
