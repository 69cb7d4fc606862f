// The state of the result: done, running, cancelled or failed. It is the class of <main>.
// This runs in the browser, so that the states follow each other in the order that they happen.
(function () {
  const set = (id, props) => window.dash_clientside.set_props(id, props);

  function enter(state, text = "") {
    set("main", { className: state });
    set("status-text", { children: text });
  }

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.status = {
    started: () => enter("running"),

    cancelled: () => enter("cancelled", "Cancelled. The result below is for earlier settings."),

    ended(outcome, request, state) {
      if (outcome.id === null) {
        // The job's process died, which is no news after Cancel.
        if (state === "running") enter("failed", outcome.error);
      } else if (outcome.id !== request.id) {
        // The settings have changed since, and a newer job is on its way.
      } else if (outcome.error) {
        enter("failed", outcome.error);
      } else {
        set("shown", { data: outcome.key });
        enter("done");
      }
    },
  };
})();
