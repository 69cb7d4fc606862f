// Keeps a slider and its box in step. The box holds the setting, and may go beyond the slider.
window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.sliders = {
  link(text, position, low, high) {
    const { callback_context: context, no_update: keep } = window.dash_clientside;
    if (context.triggered_id?.endsWith("-slider")) return [String(position), keep];
    const typed = parseFloat(String(text).replace(",", "."));
    return [keep, Number.isNaN(typed) ? keep : Math.min(high, Math.max(low, typed))];
  },
};
