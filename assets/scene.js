// Gathers what the visitor is looking at, for the server to draw, and acts on what it has drawn.
(function () {
  const BASE_PX = 14;
  const PHONE = matchMedia("(max-width: 700px)");
  const dash = (window.dash_clientside ??= {});
  const highlight = document.head.appendChild(document.createElement("style"));
  let current = null;

  function select(name) {
    if (typeof name === "string" && name !== current?.unit) dash.set_props("unit", { value: name });
  }

  // How much of the screen is above the plots. Their height follows from it, and their type from
  // the page's.
  function measure() {
    const top = document.querySelector(`.view-${current.view}`).getBoundingClientRect().top;
    document.body.style.setProperty("--above", `${Math.round(top + scrollY)}px`);
    const zoom = Number((parseFloat(getComputedStyle(document.body).fontSize) / BASE_PX).toFixed(1));
    if (zoom !== (current.zoom ?? 1)) dash.set_props("zoom", { data: zoom });
    if (PHONE.matches !== Boolean(current.narrow)) dash.set_props("narrow", { data: PHONE.matches });
  }

  function followLesson() {
    const uses = document.querySelector("#lesson-card [data-uses]")?.dataset.uses;
    if (uses === undefined) delete document.body.dataset.uses;
    else document.body.dataset.uses = uses;
  }

  function start() {
    dash.address.start();
    dash.actions.start();
    const observer = new ResizeObserver(() => requestAnimationFrame(measure));
    for (const part of document.querySelectorAll("main > *, #results > *")) observer.observe(part);
    const changes = { childList: true, subtree: true, attributeFilter: ["data-uses"] };
    new MutationObserver(followLesson).observe(document.getElementById("lesson-card"), changes);
  }

  dash.scene = {
    now: () => current,
    choose: select,

    clear(...ids) {
      for (const id of ids) if (current?.[id]) dash.set_props(id, { data: null });
    },

    compose() {
      const given = dash.callback_context.inputs_list.map((input) => [input.id, input.value]);
      const scene = Object.fromEntries(given.filter(([, value]) => (value ?? null) !== null));
      if (!current) setTimeout(start);
      if (scene.presenting !== current?.presenting) {
        dash.set_props("present", { children: scene.presenting ? "Stop presenting" : "Present" });
      }
      current = scene;
      Object.assign(document.body.dataset, {
        view: scene.view,
        presenting: Boolean(scene.presenting),
        priced: Boolean(scene.priced),
      });
      return scene.shown ? scene : dash.no_update;
    },

    drawn({ scene, unit, follow_ups: followUps }, chosen) {
      highlight.textContent = `.tile[data-unit="${CSS.escape(unit)}"] { border-color: var(--ink); }`;
      const isAwaited = dash.status.drawn(scene.shown.id);
      // The feeder may have no such unit, and then its first is shown.
      if (isAwaited && (chosen ?? null) === (scene.unit ?? null)) select(unit);
      dash.address.record(scene, unit, isAwaited);
      dash.controls.countChanged(scene.shown.query);
      dash.followUps.missing(followUps);
      dash.actions.frameDrawn(scene);
    },

    select() {
      const [{ prop_id: trigger, value }] = dash.callback_context.triggered;
      if (!value) return;
      const clicked = value.points[0].customdata;
      select(clicked);
      if (clicked && trigger.startsWith("feeder-graph")) {
        dash.set_props("home", { data: clicked.bus ? clicked : { unit: clicked } });
      }
      dash.set_props(trigger.split(".")[0], { clickData: null }); // or a second click is no change
    },

    selectRow: (rows) => select(rows?.[0]?.name),

    typePoint(text) {
      const parts = text.trim().split(/\s*;\s*|,?\s+/).map((part) => Number(part.replace(",", ".")));
      const valid = parts.length === 2 && parts.every(Number.isFinite);
      dash.set_props("probe-text", { invalid: !valid && text !== "" });
      if (valid) dash.set_props("point", { data: parts });
    },

    askForDay(_, minutes, fromZero) {
      const start = fromZero ? { anchor: "zero", no_import: true } : {};
      dash.set_props("day", { data: { interval_min: Number(minutes), ...start } });
      dash.set_props("frame", { value: Math.floor(720 / minutes) });
      dash.followUps.retry();
    },
  };
})();
