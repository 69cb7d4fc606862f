import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.visitor import Visitor
from tests.support.browser import launch_chromium, serve

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def chromium():
    with sync_playwright() as playwright:
        if not (browser := launch_chromium(playwright)):
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop("no Chromium: install one, set CHROMIUM, or run `playwright install chromium`")
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def server(chromium):
    with serve() as (address, process):
        yield address, process


@pytest.fixture(scope="package")
def tab(chromium):
    """Each test's first visitor gets this one, which has the page's scripts compiled."""
    return chromium.new_page()


@pytest.fixture
def visit(chromium, server, tab):
    """Opens pages, and fails the test if one logs an error or calls any other server."""
    visitors = []

    def visit(address, *more, size=(1366, 768)):
        page = chromium.new_page() if visitors else tab
        page.set_viewport_size({"width": size[0], "height": size[1]})
        visitors.append(Visitor(page, address, *more))
        return visitors[-1]

    yield visit
    faults = [fault for visitor in visitors for fault in visitor.faults]
    visitors[0].leave()
    tab.goto(f"{server[0]}health")
    tab.evaluate("localStorage.clear(); sessionStorage.clear()")
    for visitor in visitors[1:]:
        visitor.page.close()
    assert faults == []


@pytest.fixture
def visitor(visit, server):
    return visit(server[0])
