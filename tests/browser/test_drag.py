import pytest
from playwright.sync_api import expect

_HANDLE = "#vuf_limit_pct-slider [role=slider]"


def move_to(page, limit_pct):
    track = page.locator("#vuf_limit_pct-slider .dash-slider-root").bounding_box()
    page.mouse.move(track["x"] + track["width"] * (limit_pct - 0.1) / 3.9, track["y"], steps=3)
    expect(page.locator("input#vuf_limit_pct")).to_have_value(f"{limit_pct:g}")


def grab(page):
    page.hover(_HANDLE)
    page.mouse.down()


@pytest.mark.slow
def test_the_picture_follows_a_drag_of_the_limit(visit, server, study):
    visitor = visit(server[0], "?v=1&feeder=nw1&step_deg=30")
    page, badge = visitor.page, visitor.page.locator("#preview-badge")
    at = {limit: study("nw1", step_deg=30, vuf_limit_pct=limit) for limit in (0.5, 0.85, 1)}
    sentence = page.inner_text("#headline")

    grab(page)
    move_to(page, 0.5)
    expect(badge).to_have_text("Preview at ε = 0.5 %")
    visitor.expect_polygons(at[0.5])
    visitor.expect_text("#headline", "a VUF limit of 0.5 %")
    visitor.expect_text("#badge", "not checked")
    assert "vuf_limit_pct" not in page.url

    move_to(page, 1)
    page.mouse.up()
    visitor.expect_polygons(at[1])
    expect(page.locator("#headline")).to_have_text(sentence)
    expect(badge).to_be_hidden()

    grab(page)
    move_to(page, 0.85)
    visitor.expect_text("#headline", "a VUF limit of 0.85 %")
    page.mouse.up()
    page.wait_for_url("**vuf_limit_pct=0.85*")
    visitor.expect_polygons(at[0.85])
    expect(badge).to_be_hidden()

    # The previews that are held are of another unit, and then of other settings.
    held = "() => dash_clientside.previews.at(0.5) !== null"
    assert page.evaluate(held)
    page.route("**/_dash-update-component*", without_work_ahead)
    page.select_option("#unit", at[1].scenarios[0].units[4].name)
    visitor.expect_polygons(at[0.85], unit=4)
    assert not page.evaluate(held)
    page.select_option("#unit", at[1].scenarios[0].units[0].name)
    page.wait_for_function(held)
    visitor.choose("methods", "II")
    grab(page)
    move_to(page, 0.5)
    expect(badge).to_have_text("Release to compute")
    page.mouse.up()
    page.unroute_all(behavior="ignoreErrors")


def without_work_ahead(route):
    if route.request.post_data_json["output"] == "previews.data":
        route.fulfill(status=204)
    else:
        route.continue_()
