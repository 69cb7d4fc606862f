// The job that follows a study, such as its audit. One runs at a time: the one wanted most.
(function () {
  const dash = (window.dash_clientside ??= {});
  const declined = new Map(); // why each follow-up was stopped or failed, by its key
  let running = null;
  let wanted = [];
  let report = null; // asked for by a click, so it comes first, and outlasts a change of study
  let ticks = 0;
  let shown = "idle";

  function enter(state, text = "") {
    if (shown === state + text) return; // each change costs Dash a pass over the page
    shown = state + text;
    dash.set_props("follow-up", { className: state });
    dash.set_props("follow-up-title", { children: text });
  }

  function choose() {
    const queue = report ? [report, ...wanted] : wanted;
    const next = queue.find((own) => !declined.has(own.key));
    dash.previews.free(dash.status.done() && !next && !running);
    if (next && next.key !== running?.key && !dash.status.busy()) {
      running = next;
      dash.set_props("follow_up", { data: { ...next, tick: ++ticks } });
    }
    const refused = queue.find((own) => declined.has(own.key));
    if (running) enter("working", running.title);
    else if (refused) enter("stopped", `${refused.title}: ${declined.get(refused.key)}`);
    else enter("idle");
  }

  dash.followUps = {
    missing(latest) {
      wanted = latest;
      choose();
    },

    reportAsked(asked) {
      report = asked;
      declined.delete(asked.key);
      choose();
    },

    done(outcome) {
      if (!running || (outcome.key ?? running.key) !== running.key) return;
      // Were it asked for again, the server could not keep it, and asking would never end.
      declined.set(running.key, outcome.error ?? "the server could not keep the result.");
      if (running.key === report?.key && !outcome.error) {
        dash.set_props("report-ready", { data: report });
        report = null;
      }
      running = null;
      if (outcome.error) choose(); // else it is at work until the answer is drawn
      dash.set_props("tick", { data: ++ticks });
    },

    stopped() {
      if (running) declined.set(running.key, "stopped.");
      if (running?.key === report?.key) report = null;
      running = null;
      choose();
    },

    retry() {
      declined.clear();
      choose();
    },

    // A new study needs the processor more.
    abandon() {
      if (running) dash.set_props("abandon-follow-up", { data: ++ticks });
      if (declined.has(report?.key)) report = null;
      [running, wanted] = [null, []];
      choose();
    },
  };
})();
