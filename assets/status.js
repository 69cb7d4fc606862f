// The state of the result: done, running, cancelled, invalid or failed. It is the class of <main>.
// This runs in the browser, so that a result is marked as old the moment that a control changes,
// whatever the server is doing.
(function () {
  const SERVER_CHECK_MS = 3000;
  const set = (id, props) => window.dash_clientside.set_props(id, props);

  let awaited = null; // the id of the request that matches the controls
  let lastId = 0;
  let serverCheck = null;

  function enter(state, text = "") {
    set("main", { className: state });
    set("status-text", { children: text });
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

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.status = {
    // A new feeder's request has to wait for that feeder's limits.
    feederChanged: expire,

    request() {
      expire();
      awaited = ++lastId;
      const inputs = window.dash_clientside.callback_context.inputs_list;
      return { id: awaited, controls: Object.fromEntries(inputs.map((i) => [i.id, i.value])) };
    },

    cancelled() {
      awaited = null;
      enter("cancelled", "Cancelled. The result below is for earlier settings.");
    },

    ended(outcome) {
      // The server cannot tell which request a crashed job had, so that outcome has no id.
      if (awaited === null || (outcome.id ?? awaited) !== awaited) return;
      if (outcome.error) enter(outcome.state, outcome.error);
      else set("shown", { data: outcome });
    },

    drawn(id) {
      if (id !== awaited || id === null) return;
      awaited = null;
      enter("done");
    },
  };
})();
