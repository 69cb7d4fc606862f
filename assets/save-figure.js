// Saves a figure for a slide. The server draws it again, with a title and in the light theme.
(function () {
  const SCALE = 2; // to 1920 × 1080
  const dash = (window.dash_clientside ??= {});
  const plotOf = (name) => document.querySelector(`#${name}-graph .js-plotly-plot`);
  let requests = 0;

  function shownText(id) {
    const element = document.getElementById(id);
    return element.offsetParent ? element.textContent : "";
  }

  document.addEventListener("click", ({ target }) => {
    const button = target.closest("button[data-save]");
    if (!button) return;
    const holder = button.closest(".panel");
    const name = holder.querySelector("[id$=-graph]").id.replace(/-graph$/, "");
    const text = (selector) => holder.querySelector(selector)?.textContent ?? "";
    const notes = [
      text(".caption") || text("#feeder-note"),
      name === "heat" && text("option:checked"),
      name === "ray" && shownText("ray-label"),
    ];
    const panel = {
      name,
      heading: text("h2"),
      caption: notes.filter(Boolean).join(" · "),
      clock: name.startsWith("day-") ? shownText("clock") : "",
    };
    dash.set_props("slide-asked", { data: { panel, format: button.dataset.save, count: ++requests } });
  });

  // What the visitor has zoomed to, or hidden by its legend, stays so.
  function asOnScreen({ data, layout }, plot) {
    for (const axis of ["xaxis", "yaxis"]) {
      const { autorange, range } = plot.layout[axis] ?? {};
      if (autorange === false) layout[axis] = { ...layout[axis], autorange, range };
    }
    data.forEach((trace, k) => plot.data[k]?.visible === "legendonly" && (trace.visible = false));
    return { data, layout };
  }

  dash.saveFigure = {
    download({ figure, panel, format, filename }) {
      const { width, height } = figure.layout;
      const shown = asOnScreen(structuredClone(figure), plotOf(panel.name));
      window.Plotly.downloadImage(shown, { format, filename, width, height, scale: SCALE });
    },
  };
})();
