"""Opening, editing and saving a feeder of one's own."""

import pytest
from playwright.sync_api import expect

from engine import StudySettings, add_pv, bundled_feeders, load_feeder, run_study
from tests.support.marks import slow_after
from tests.support.scripts import BASES, CODES, HEAD, LANE, THREE_WIRE

OFFERED = "#feeder option:not([hidden])"
OPERATOR = StudySettings(mode="operator", methods=["nash"], share_at="meter")
MARKUP = "<img src=x onerror=alert(1)>"
_DROP = """([selector, files]) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    for (const type of ["dragenter", "dragover", "drop"])
        document.querySelector(selector)
            .dispatchEvent(new DragEvent(type, {dataTransfer, bubbles: true, cancelable: true}));
}"""


def upload(page, files):
    payload = [
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        for name, text in files.items()
    ]
    page.set_input_files("#files input", payload)


def edit_cell(page, table, row, column, text):
    page.click(f'#{table}-grid [row-index="{row}"] [col-id="{column}"]')
    page.keyboard.press("Control+a")
    page.keyboard.type(text)


@pytest.mark.slow
def test_from_dropped_scripts_to_an_edited_and_saved_study(visitor, visit, server, tmp_path):
    page = visitor.page
    files = [
        ("Master.dss", HEAD + "Redirect parts\\rest.dss"),
        ("Rest.dss", CODES + THREE_WIRE + BASES),
    ]
    page.evaluate(_DROP, ["main", files])
    page.wait_for_selector(".drop-zone")
    page.evaluate(_DROP, [".drop-zone", files])
    expect(page.locator("#report")).to_contain_text("difference from OpenDSS")
    expect(page.locator("#apply")).to_have_text("Add 5 kVA of PV a home, and study it")

    page.fill("#pv-rating", "7,5")
    page.click("#add-pv")
    expect(page.locator("#table-count")).to_contain_text("4 rows")
    page.click('#units-grid [row-index="3"] input[type=checkbox]')
    page.click("#remove-rows")
    expect(page.locator("#table-count")).to_contain_text("3 rows")
    page.click('#units-grid [row-index="0"] [col-id="phase"]')
    page.click("#units-grid .ag-select")
    page.get_by_role("option", name="c", exact=True).click()
    edit_cell(page, "units", 0, "name", MARKUP)
    edit_cell(page, "units", 1, "rating_kva", "big")
    page.click("#apply")
    expect(page.locator("#edit-error")).to_contain_text("units, row 2, rating: enter a number")
    edit_cell(page, "units", 1, "rating_kva", "12")
    visitor.choose("table", "Loads")
    page.click("#add-row")
    expect(page.locator("#table-count")).to_contain_text("5 rows")
    edit_cell(page, "loads", 0, "p_kw", "2,5")

    feeder = load_feeder(visitor.download(page.locator("#save-xlsx").click, tmp_path))
    assert [(u.name, u.phase, u.rating_kva) for u in feeder.units] == [
        (MARKUP, "c", 7.5),
        ("PV shop a", "a", 12),
        ("PV shop b", "b", 2.5),
    ]
    assert [load.p_kw for load in feeder.loads] == [2.5, 6, 3, 3, 3]
    assert load_feeder(visitor.download(page.locator("#save-json").click, tmp_path)) == feeder
    page.click("#apply")
    visitor.expect_polygons(run_study(feeder, OPERATOR))
    expect(page.locator("#envelope-title")).to_have_text(MARKUP)
    place = visitor.click_in_graph("c", MARKUP)
    expect(visitor.point_at("feeder-graph", *place)).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0

    assert page.locator(OFFERED).count() == len(bundled_feeders()) + 1
    assert visit(server[0]).page.locator(OFFERED).all_inner_texts() == bundled_feeders()


def test_a_failed_import_changes_nothing_and_a_question_is_asked_in_place(visitor, study, tmp_path):
    page = visitor.page
    page.click("#open")
    upload(page, {"bad.dss": LANE + f'New "{MARKUP}.x"'})
    expect(page.locator("#import-error")).to_contain_text(
        f'line 16: OpenDSS has no class "{MARKUP}"'
    )
    page.click("#close-bench")
    visitor.expect_polygons(study("nw1"))

    page.click("#open")
    assert (
        run_study(load_feeder(visitor.download(page.locator("#template").click, tmp_path)))
        .scenarios[0]
        .feasible
    )
    tables = {
        "lines.csv": "from_bus;to_bus;length_m;cable\nkiosk;end;300;c\n",
        "cables.csv": "cable;r1_ohm_per_km;x1_ohm_per_km;r0_ohm_per_km;x0_ohm_per_km\n"
        "c;0,4;0,1;1;0,3\n",
        "loads.csv": "bus;phase;p_kw;q_kvar\nend;L1;2,5;0\n",
    }
    upload(page, tables)
    page.fill("#nominal_volts", "400")
    page.click("#answer")
    page.click("#add-pv")
    expect(page.locator("#table-count")).to_contain_text("1 row")
    page.click("#apply")
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    visitor.expect_polygons(
        run_study(add_pv(load_feeder(tmp_path / "lines.csv", nominal_volts=400), 5), OPERATOR)
    )


def test_a_band_is_shown_in_volts_and_outlasts_an_edit(visitor):
    page, feeder = visitor.page, load_feeder("nw1")
    visitor.open_more()
    page.select_option("#band", "uk")
    expect(page.locator("#band-volts")).to_contain_text("216.2 to 253.0 V")
    visitor.expect_polygons(run_study(feeder, StudySettings(band="uk")))

    page.click("#edit")
    edit_cell(page, "units", 0, "rating_kva", "4")
    page.click("#apply")
    larger = feeder.units[0].model_copy(update={"rating_kva": 4.0})
    feeder = feeder.model_copy(update={"units": (larger, *feeder.units[1:])})
    visitor.expect_polygons(run_study(feeder, StudySettings(band="uk")))
    expect(page.locator("#band")).to_have_value("uk")
    visitor.type("v_max_pu", "1.08")
    expect(page.locator("#band")).to_have_value("custom")


@pytest.mark.parametrize("megabytes", slow_after(1, [80, 600]))
def test_files_that_are_too_large_are_refused_in_words(visitor, tmp_path, megabytes):
    """The server would refuse the first unread, and the browser cannot even read the second."""
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(megabytes * 2**20)

    def choose(control):
        with visitor.page.expect_file_chooser() as chooser:
            visitor.page.click(control)
        chooser.value.set_files(path)

    visitor.choose("view", "Day")
    choose("#profile-file")
    visitor.expect_text("#notice", "large.csv holds more than 50 MB")
    visitor.page.click("#open")
    choose("#files")
    visitor.expect_text("#import-error", "large.csv holds more than 50 MB")
