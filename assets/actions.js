// Clicks and keys that need no server.
(function () {
  const FRAME_MS = 250;
  const dash = (window.dash_clientside ??= {});
  const scene = () => dash.scene.now();
  let playing = false;
  let frameTimer = null;
  let pressed = null;

  function setTheme(dark) {
    Object.assign(document.documentElement.dataset, { bsTheme: dark ? "dark" : "light" });
    document.body.dataset.agThemeMode = dark ? "dark" : "light";
    dash.set_props("dark", { data: dark });
    dash.set_props("theme", { children: dark ? "Light" : "Dark" });
  }

  function go(address) {
    const query = new URLSearchParams(address);
    if (scene().presenting) query.set("presenting", 1);
    if (!query.has("lesson") && query.get("feeder") === new URLSearchParams(location.search).get("feeder")) {
      for (const name of ["view", "unit", "colouring"]) query.set(name, scene()[name]);
      if (scene().robust) query.set("robust", 1);
    }
    dash.address.go(`?${query}`);
  }

  function play(on) {
    playing = on;
    dash.set_props("play", { children: on ? "Pause" : "Play" });
    if (on) nextFrame();
  }

  function nextFrame() {
    if (!playing) return;
    const last = Number(document.getElementById("frame").max);
    dash.set_props("frame", { value: (Number(scene().frame) + 1) % (last + 1) });
  }

  // Plotly reports clicks on points only, and a probe can be anywhere.
  function probe(event) {
    const plot = event.target.closest?.("#envelope-graph .js-plotly-plot");
    if (!plot || !event.target.matches(".nsewdrag")) return null;
    const { xaxis, yaxis } = plot._fullLayout;
    const box = event.target.getBoundingClientRect();
    const point = [xaxis.p2d(event.clientX - box.left), yaxis.p2d(event.clientY - box.top)];
    return { point: point.map((kw) => Number(kw.toFixed(2))), x: event.clientX, y: event.clientY };
  }

  const closeDrawer = () => (document.body.dataset.drawer = "");

  const BY_ID = {
    theme() {
      localStorage.setItem("theme", scene().dark ? "light" : "dark");
      setTheme(!scene().dark);
    },
    present: () => dash.set_props("presenting", { data: !scene().presenting }),
    play: () => play(!playing),
    "open-drawer": () => (document.body.dataset.drawer = "open"),
    "close-drawer": closeDrawer,
    open: closeDrawer,
    edit: closeDrawer,
    pin() {
      const { shown, pins } = scene();
      if (!shown) return;
      const others = pins.filter((pin) => pin.steps?.length || pin.key !== shown.key).slice(-5);
      const { key, query, label } = shown;
      dash.set_props("pins", { data: [...others, { key, query, label }] });
    },
  };

  // On to the next lesson, or else the next pinned result.
  function step(by) {
    if (scene().lesson) return document.querySelector(by > 0 ? ".step-on" : ".step-back")?.click();
    const { pins, shown } = scene();
    if (!scene().presenting) return;
    if (!pins.length) return by > 0 && document.querySelector(".menu [data-go]").click();
    const here = pins.findIndex((pin) => pin.key === shown?.key);
    go(pins.at(here < 0 ? Math.min(by, 0) : (here + by) % pins.length).query);
  }

  document.addEventListener("click", ({ target }) => {
    for (const menu of document.querySelectorAll(".menu[open]")) {
      if (!menu.querySelector("summary").contains(target)) menu.open = false;
    }
    const button = target.closest("button");
    if (!button) return;
    const { set, go: address, unit, presses } = button.dataset;
    for (const [id, props] of Object.entries(JSON.parse(set ?? "{}"))) dash.set_props(id, props);
    if (address) go(address);
    if (unit) dash.scene.choose(unit);
    if (presses) document.getElementById(presses).click();
    if (Object.hasOwn(BY_ID, button.id)) BY_ID[button.id]();
  });

  document.addEventListener("submit", (event) => {
    event.preventDefault();
    const { resize } = event.target.dataset;
    if (resize) dash.set_props("works", { data: { resize, to: event.target.elements[0].value } });
  });

  document.addEventListener("pointerdown", (event) => (pressed = probe(event)), true);
  document.addEventListener("pointerup", ({ clientX, clientY }) => {
    if (pressed && Math.hypot(clientX - pressed.x, clientY - pressed.y) < 4) {
      dash.set_props("worst", { data: null });
      dash.set_props("point", { data: pressed.point });
    }
    pressed = null;
  }, true);

  document.addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || document.querySelector(".modal, dialog[open]")) return;
    if (event.key === "Escape") {
      const menu = document.querySelector(".menu[open]");
      if (menu) menu.open = false;
      else if (scene().presenting) BY_ID.present();
    }
    // A presenter's remote sends the page keys. The arrows belong to a control that has the focus.
    const inControl = event.target.closest("input, select, [role=slider], .ag-root");
    const arrows = inControl ? {} : { ArrowRight: 1, ArrowLeft: -1 };
    const by = { ...arrows, ...(scene().presenting ? { PageDown: 1, PageUp: -1 } : {}) }[event.key];
    if (!by || !(scene().lesson || scene().presenting)) return;
    event.preventDefault();
    step(by);
  });

  dash.actions = {
    start() {
      const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
      setTheme((localStorage.getItem("theme") ?? preferred) === "dark");
    },

    // The next frame waits for this one, however slow the server is.
    frameDrawn(drawn) {
      clearTimeout(frameTimer);
      if (playing && drawn.view !== "day") play(false);
      frameTimer = setTimeout(nextFrame, FRAME_MS);
    },
  };
})();
