// Previews of other values of ε: asks for them while the server has nothing better to do, and holds
// them. `drag.js` shows them.
(function () {
  const REST_MS = 4000;
  const NEXT_KEY_MS = 400; // a key often follows the focus, or another key, and needs the server
  const RETRY_MS = 1000;
  const LONGEST_RETRY_MS = 30000;
  const NEAR_PX = 60;
  const SLIDER = "#vuf_limit_pct-slider";
  // The parts of the scene that no preview depends on.
  const IGNORED = ["shown", "tick", "view", "colouring", "point", "worst", "together", "frame"];
  const dash = (window.dash_clientside ??= {});

  let settings = null; // all the controls but ε
  let held = {};
  let asked = null; // the subject of the job that runs
  let isFree = false; // the page has no job of its own
  let isNear = false;
  let retryMs = 0;
  let timer = null;
  let ticks = 0;

  // What a preview must be of, to be shown now. The robust envelopes have none.
  function subject() {
    const scene = dash.scene.now();
    if (!settings || settings.vuf === "off" || (scene.robust && settings.mode === "paper")) return null;
    return JSON.stringify([settings, Object.entries(scene).filter(([name]) => !IGNORED.includes(name))]);
  }

  function ask() {
    const now = subject();
    if (!now || !isFree || document.hidden || (held.subject === now && held.complete)) return;
    asked = now;
    dash.set_props("ahead", { data: { subject: now, scene: dash.scene.now(), tick: ++ticks } });
  }

  function plan() {
    clearTimeout(timer);
    if (asked && !(isFree && asked === subject())) {
      asked = null;
      dash.set_props("abandon-ahead", { data: ++ticks });
    }
    if (asked || !isFree) return;
    const hasFocus = document.activeElement?.closest(SLIDER);
    const pauseMs = isNear ? 0 : hasFocus || held.subject === subject() ? NEXT_KEY_MS : REST_MS;
    timer = setTimeout(ask, retryMs + pauseMs);
  }

  document.addEventListener("pointermove", ({ clientX: x, clientY: y, buttons }) => {
    if (buttons && isNear) return;
    const box = document.querySelector(SLIDER)?.getBoundingClientRect();
    const distance = box && Math.max(box.left - x, x - box.right, box.top - y, y - box.bottom);
    if (isNear === distance < NEAR_PX) return;
    isNear = !isNear;
    if (isNear) plan();
  });
  document.addEventListener("focusin", ({ target }) => target.closest(SLIDER) && plan());

  dash.previews = {
    // Null while the controls are on their way to another feeder.
    controls(controls) {
      settings = controls && { ...controls, vuf_limit_pct: null };
    },

    free(free) {
      isFree = free;
      plan();
    },

    // An error means that the server is busy, or gave the job up for another visitor's.
    arrived(answer) {
      if (!asked || (answer.subject ?? asked) !== asked) return;
      asked = null;
      retryMs = answer.error ? Math.min(2 * retryMs || RETRY_MS, LONGEST_RETRY_MS) : 0;
      if (!answer.error) held = answer;
      plan();
    },

    at(limit) {
      const frame = held.subject === subject() && held.frames?.[limit];
      if (frame) frame.data ??= frame.traces.map((index) => held.traces[index]);
      return frame || null;
    },
  };
})();
