// The page's head asks for Plotly at once. Dash's graphs would fetch their own if they found none,
// but they wait for a promise in its place.
window.Plotly ??= new Promise((resolve) => {
  document.getElementById("plotly-script").addEventListener("load", resolve);
});
