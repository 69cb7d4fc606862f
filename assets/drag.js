// Makes the picture follow the handle of ε, and keeps the preview up until the exact result is drawn.
// It goes past Dash, which would take longer over each picture than Plotly does.
(function () {
  const NO_PREVIEW = { slots: { "preview-badge": "Release to compute" } };
  // What Dash draws after a release is usually the exact result, which it announces a moment later.
  const GRACE_FRAMES = 10;
  const dash = (window.dash_clientside ??= {});

  let handle = null; // its position, while it is held away from where it began
  let awaited = null; // the ε of the study that is on its way
  let shown = null;
  let painted = null; // the traces of a preview that are in the plot
  let exact = null; // and what they cover
  let overdrawnFor = 0; // frames of the screen
  let isWatching = false;

  function wanted() {
    if (handle !== null) return dash.previews.at(handle) ?? NO_PREVIEW;
    return awaited === null ? null : dash.previews.at(awaited);
  }

  function paint(plot, frame) {
    const { data, layout } = plot;
    if (data !== painted) exact = { data, annotations: layout.annotations }; // Dash has drawn
    const next = frame?.data ? { ...frame, data: structuredClone(frame.data) } : exact;
    painted = next === exact ? null : next.data;
    if (next.data === data) return;
    window.Plotly.react(plot, next.data, { ...layout, annotations: next.annotations });
  }

  // Or the plots would jump, and be drawn again, each time that a sentence wraps.
  function keepHeights(keep) {
    for (const part of document.querySelectorAll("main > .status, #headlines, #further, #home-reason")) {
      part.style.height = keep ? `${part.getBoundingClientRect().height}px` : "";
    }
  }

  function update() {
    const frame = wanted();
    const plot = document.querySelector("#envelope-graph .js-plotly-plot");
    const isInSight = plot?.layout && plot.offsetParent;
    overdrawnFor = isInSight && frame?.data && plot.data !== painted ? overdrawnFor + 1 : 0;
    if (frame === shown && overdrawnFor <= (handle === null ? GRACE_FRAMES : 0)) return;
    if (!frame !== !shown) keepHeights(Boolean(frame));
    shown = frame;
    dash.slots.cover(frame?.slots ?? {});
    if (frame) document.body.dataset.preview = frame.data ? "shown" : "none";
    else delete document.body.dataset.preview;
    if (isInSight || painted) paint(plot, frame);
  }

  // Once for each frame of the screen, for as long as there may be something to show.
  function watch() {
    if (isWatching) return;
    isWatching = true;
    requestAnimationFrame(() => {
      isWatching = false;
      update();
      if (shown) watch();
    });
  }

  dash.drag = {
    moved(position) {
      handle = position;
      watch();
    },

    released() {
      [handle, awaited] = [null, handle ?? awaited];
    },

    // Null once the study is drawn, or will not be.
    awaits(limit) {
      awaited = limit;
      if (limit === null) update();
      else watch();
    },
  };
})();
