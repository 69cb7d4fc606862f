"""The page, as a test uses it."""

from playwright.sync_api import expect

# Compares what Plotly has drawn, not what was sent: the data, and a path on screen for each.
_DRAWN = """expected => {
    const plot = document.querySelector("#envelope-graph .js-plotly-plot");
    const polygons = (plot?.data ?? []).filter(trace => trace.meta);
    const paths = [...(plot?.querySelectorAll(".scatterlayer .js-line") ?? [])];
    return polygons.length === expected.length && paths.length >= expected.length
        && expected.every(({method, vuf, vertices}, k) =>
            polygons[k].meta.method === method
            && (paths[k].style.strokeDasharray !== "") === vuf
            && polygons[k].x.length === vertices.length + 1
            && vertices.every(([p, q], j) =>
                Math.hypot(polygons[k].x[j] - p, polygons[k].y[j] - q) < 1e-3));
}"""
_ON_SCREEN = """([id, x, y]) => {
    const plot = document.querySelector(`#${id} .js-plotly-plot`);
    const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
}"""
_FIRST_SCREEN = ("main.done", "#feeder-graph .point", "#envelope-graph .js-line")
_HAS_TRACE = """([id, name]) =>
    document.querySelector(`#${id} .js-plotly-plot`)?.data?.some(trace => trace.name === name)"""
_TRACES = "id => document.querySelector(`#${id} .js-plotly-plot`).data"


class Visitor:
    def __init__(self, page, address, query="", ready=_FIRST_SCREEN):
        self.page, self.faults = page, []
        page.set_default_timeout(60_000)
        own = address, "blob:", "data:"
        self._listeners = {
            "pageerror": lambda error: self.faults.append(str(error)),
            "console": lambda log: log.type == "error" and self.faults.append(log.text),
            "request": lambda sent: sent.url.startswith(own) or self.faults.append(sent.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.goto(address + query)
        for part in ready:
            page.wait_for_selector(part, state="attached")

    def leave(self):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)

    def choose(self, control, label):
        self.page.locator(f"#{control}").get_by_text(label, exact=True).click()

    def type(self, control, value):
        box = self.page.locator(f"input#{control}")
        box.fill(str(value))
        box.press("Enter")

    def open_more(self):
        for group in self.page.locator(".group:not([open]) > summary:visible").element_handles():
            group.click()

    def expect_state(self, state):
        expect(self.page.locator("main")).to_have_class(state)

    def expect_polygons(self, result, unit=0, state="done"):
        expected = [
            {"method": s.method, "vuf": bool(s.vuf_limit_pct), "vertices": s.units[unit].vertices}
            for s in result.scenarios
            if s.units[unit].vertices
        ]
        self.page.wait_for_function(_DRAWN, arg=expected, polling=50)
        self.expect_state(state)

    def expect_text(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def expect_trace(self, graph, name):
        self.page.wait_for_function(_HAS_TRACE, arg=[graph, name], polling=50)
        return self.traces(graph, name)[0]

    def click_at(self, graph, x, y):
        self.page.mouse.click(*self.page.evaluate(_ON_SCREEN, [graph, x, y]))

    def from_menu(self, menu, item):
        self.page.click(f".menu summary:text('{menu}')")
        self.page.locator(".menu[open]").get_by_text(item).click()

    def download(self, act, folder):
        with self.page.expect_download() as arriving:
            act()
        arriving.value.save_as(path := folder / arriving.value.suggested_filename)
        return path

    def traces(self, graph, name):
        return [t for t in self.page.evaluate(_TRACES, graph) if t.get("name") == name]

    def point_at(self, graph, x, y):
        self.page.locator(f"#{graph}").scroll_into_view_if_needed()
        label = self.page.locator(f"#{graph} .hovertext")
        for _ in range(20):  # a redraw takes the label away, and only a new move brings it back
            self.page.mouse.move(0, 0)
            self.page.mouse.move(*self.page.evaluate(_ON_SCREEN, [graph, x, y]), steps=2)
            self.page.wait_for_timeout(250)
            if label.is_visible():
                break
        expect(label).to_be_visible()
        return label

    def click_in_graph(self, phase, name):
        (trace,) = self.traces("feeder-graph", f"PV on {phase}")
        k = trace["customdata"].index(name)
        for _ in range(3):  # Plotly loses a click that comes while it redraws
            self.point_at("feeder-graph", trace["x"][k], trace["y"][k])
            self.page.mouse.down()
            self.page.mouse.up()
            self.page.wait_for_timeout(400)
            if self.page.input_value("#unit") == name:
                break
        return trace["x"][k], trace["y"][k]
