// The job that follows a study, such as its audit. One runs at a time: the one wanted most.
(function () {
  const dash = (window.dash_clientside ??= {});
  const declined = new Map(); // why each wish was stopped or failed, by its key
  let running = null;
  let wishes = [];
  let ticks = 0;
  let shown = "idle";

  function enter(state, text = "") {
    if (shown === state + text) return; // each change costs Dash a pass over the page
    shown = state + text;
    dash.set_props("extra", { className: state });
    dash.set_props("extra-title", { children: text });
  }

  function choose() {
    const wish = wishes.find((own) => !declined.has(own.key));
    if (wish && wish.key !== running?.key && !dash.status.busy()) {
      running = wish;
      dash.set_props("wish", { data: { ...wish, tick: ++ticks } });
    }
    const refused = wishes.find((own) => declined.has(own.key));
    if (running) enter("working", running.title);
    else if (refused) enter("stopped", `${refused.title}: ${declined.get(refused.key)}`);
    else enter("idle");
  }

  dash.extras = {
    wished(latest) {
      wishes = latest;
      choose();
    },

    granted(outcome) {
      if (!running || (outcome.key ?? running.key) !== running.key) return;
      // Were it wished for again, the server could not keep it, and asking would never end.
      declined.set(running.key, outcome.error ?? "the server could not keep the result.");
      running = null;
      if (outcome.error) choose(); // else it is at work until the answer is drawn
      dash.set_props("tick", { data: ++ticks });
    },

    stopped() {
      if (running) declined.set(running.key, "stopped.");
      running = null;
      choose();
    },

    retry() {
      declined.clear();
      choose();
    },

    // A new study needs the processor more.
    abandon() {
      if (running) dash.set_props("abandon-extra", { data: ++ticks });
      [running, wishes] = [null, []];
      choose();
    },
  };
})();
