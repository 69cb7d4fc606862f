// The state of the result: done, running, cancelled, invalid or failed. It is the class of <main>.
// This runs in the browser, so that a result is marked as old the moment that a control changes,
// whatever the server is doing.
(function () {
  const SERVER_CHECK_MS = 3000;
  const dash = (window.dash_clientside ??= {});

  let awaited = null; // the id of the request that matches the controls
  let lastId = 0;
  let jobRuns = false;
  let serverCheck = null;
  let isDone = false;

  function enter(state, text = "") {
    dash.set_props("main", { className: state });
    if (text) dash.set_props("status-text", { children: text }); // it shows only when there is one
    isDone = state === "done";
    if (!isDone) dash.previews.free(false);
    if (state !== "running") dash.drag.awaits(null);
    clearInterval(serverCheck);
    if (state === "running") serverCheck = setInterval(checkServer, SERVER_CHECK_MS);
  }

  // Dash gives a callback up in silence when the server has gone.
  function checkServer() {
    fetch("_dash-dependencies", { method: "HEAD", cache: "no-store" }).catch(() =>
      enter("failed", "The server does not answer. Start it again, then reload this page."),
    );
  }

  function expire() {
    awaited = null;
    enter("running");
  }

  // A new mode's colours wait for its result, or the old one would be drawn again for nothing.
  function show(outcome, colouring) {
    document.body.dataset.asked = "";
    // The server cannot tell which request a crashed job had, so that outcome has no id.
    if (awaited === null || (outcome.id ?? awaited) !== awaited) return;
    const { id, key, query, label } = outcome;
    if (outcome.error) return enter(outcome.state, outcome.error);
    dash.set_props("shown", { data: { id, key, query, label } });
    if (!colouring) return;
    dash.set_props("colouring", { value: colouring });
    dash.set_props("next-colouring", { data: null });
  }

  dash.status = {
    // A new feeder's request has to wait for that feeder's limits.
    feederChanged() {
      dash.scene.clear("point", "worst");
      dash.previews.controls(null);
      expire();
    },

    request() {
      expire();
      awaited = ++lastId;
      const inputs = dash.callback_context.inputs_list;
      const controls = Object.fromEntries(inputs.map((i) => [i.id, i.value]));
      Object.assign(document.body.dataset, { mode: controls.mode, method: controls.methods });
      dash.previews.controls(controls);
      dash.drag.awaits(Number(String(controls.vuf_limit_pct).replace(",", ".")));
      return { id: awaited, controls };
    },

    cancelled() {
      awaited = null;
      jobRuns = false;
      enter("cancelled", "Cancelled. The result below is for earlier settings.");
    },

    started() {
      document.body.dataset.asked = "";
      jobRuns = true;
      dash.followUps.abandon();
    },

    // An answer that needed no job. One that still runs is for settings that are gone.
    found(outcome, colouring) {
      if (jobRuns && outcome.id === awaited) dash.set_props("abandon", { data: outcome.id });
      jobRuns &&= outcome.id !== awaited;
      show(outcome, colouring);
    },

    ended(outcome, colouring) {
      jobRuns &&= (outcome.id ?? awaited) !== awaited;
      show(outcome, colouring);
    },

    // Whether this is the result that the controls ask for.
    drawn(id) {
      if (id !== awaited || id === null) return false;
      awaited = null;
      enter("done");
      return true;
    },

    done: () => isDone,
    busy: () => jobRuns || awaited !== null,
  };
})();
