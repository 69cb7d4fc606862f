// What the sidebar's controls do without the server. A slider's box holds the setting, and may go
// beyond the slider.
(function () {
  const dash = (window.dash_clientside ??= {});

  // The box shows where the handle is, but its setting changes only on release.
  function follow(slider) {
    const [handle, box] = ["[role=slider]", "input.form-control"].map((part) => slider.querySelector(part));
    const [start, text] = [handle.ariaValueNow, box.value];
    const picture = box.id === "vuf_limit_pct" ? dash.drag : null;
    const held = new AbortController();

    function move() {
      const isBack = handle.ariaValueNow === start;
      box.value = isBack ? text : handle.ariaValueNow;
      picture?.moved(isBack ? null : Number(handle.ariaValueNow));
    }

    const observer = new MutationObserver(move);
    observer.observe(handle, { attributeFilter: ["aria-valuenow"] });

    // The slider can miss a release that comes hard on a move, or is the browser's doing.
    function release() {
      observer.disconnect();
      if (handle.ariaValueNow !== start) {
        const [id, value] = [`${box.id}-slider`, Number(handle.ariaValueNow)];
        if (window.dash_component_api.getLayout(id).props.value !== value) dash.set_props(id, { value });
      }
      move();
      picture?.released();
    }

    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => (held.abort(), setTimeout(release)), { signal: held.signal });
    }
  }

  document.addEventListener("pointerdown", ({ target }) => {
    const slider = target.closest(".dash-slider-container")?.closest(".slider");
    if (slider) follow(slider);
  }, true);

  // A box waits for a pause in the typing, but Enter, or leaving it, says that the number is whole.
  document.addEventListener("change", ({ target }) => {
    if (!target.matches(".sidebar input[inputmode=decimal]")) return;
    const { id, value } = target;
    if (window.dash_component_api.getLayout(id).props.value !== value) dash.set_props(id, { value });
  });

  dash.controls = {
    // A folded group says how many of its settings differ from the usual: those in the address.
    countChanged(query) {
      const changed = new URLSearchParams(query);
      for (const { dataset } of document.querySelectorAll("[data-settings]")) {
        dataset.changed = dataset.settings.split(" ").filter((name) => changed.has(name)).length;
      }
    },

    disableIfOff: (choice) => dash.callback_context.outputs_list.map(() => choice === "off"),

    link(text, position, low, high) {
      const { callback_context: context, no_update: keep } = dash;
      if (context.triggered_id?.endsWith("-slider")) return [String(position), keep];
      const typed = parseFloat(String(text).replace(",", "."));
      return [keep, Number.isNaN(typed) ? keep : Math.min(high, Math.max(low, typed))];
    },
  };
})();
