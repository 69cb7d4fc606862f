// Keeps the address in step with what is drawn, so that reload, Back and links work.
(function () {
  const dash = (window.dash_clientside ??= {});
  let following = false; // an address, until its result is drawn
  let isNew = false; // and it is not yet in the history
  let visits = 0;

  function follow(query, asNew) {
    [following, isNew] = [true, asNew];
    dash.scene.clear("point", "worst", "day");
    dash.set_props("address", { data: { query, visit: ++visits } });
  }

  window.addEventListener("popstate", () => follow(location.search, false));

  dash.address = {
    start: () => follow(location.search, false),
    go: (query) => follow(query, true),

    record(scene, unit, isAwaited) {
      if (following && !isAwaited) return;
      const query = new URLSearchParams(scene.shown.query);
      const fields = {
        view: scene.view !== "envelopes" && scene.view,
        unit,
        colouring: scene.colouring !== "voltage" && scene.colouring,
        robust: scene.robust && 1,
        ray: Number(scene.ray) !== 180 && String(scene.ray),
        lesson: scene.lesson,
        presenting: scene.presenting && 1,
      };
      for (const [name, value] of Object.entries(fields)) if (value) query.set(name, value);
      if (following && !isNew) history.replaceState(null, "", `?${query}`);
      else if (`?${query}` !== location.search) {
        history.pushState(null, "", `?${query}`);
        const hasNotice = document.getElementById("notice").textContent !== "";
        if (hasNotice && !following) dash.set_props("notice", { children: "" });
      }
      following = false;
    },
  };
})();
