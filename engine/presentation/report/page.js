// Draws the plots of `data`, and fits the summary to one sheet of paper.
const LETTER_HEIGHT_PX = 930; // inside the margins; A4 is taller
const [LARGEST_PX, SMALLEST_PX] = [13, 8];
const config = { displaylogo: false, responsive: true, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d"]] };
const unit = document.getElementById("unit");

// The largest type at which it fits: names and warnings make its length vary.
function fitSummary() {
  const summary = document.getElementById("summary");
  const sheet = summary.cloneNode(true);
  sheet.querySelector("button").remove();
  sheet.style.width = "180mm";
  summary.after(sheet);
  let size = LARGEST_PX + 0.25;
  do sheet.style.fontSize = `${(size -= 0.25)}px`;
  while (sheet.offsetHeight > LETTER_HEIGHT_PX && size > SMALLEST_PX);
  sheet.remove();
  summary.style.setProperty("--fitted", `${size}px`);
}

function showUnit() {
  Plotly.react("envelope", { ...data.envelopes[unit.selectedIndex], config });
}

function chooseClicked({ points }) {
  if (!data.units.includes(points[0].customdata)) return;
  unit.selectedIndex = data.units.indexOf(points[0].customdata);
  showUnit();
}

fitSummary();
for (const [id, figure] of Object.entries(data.figures)) {
  Plotly.newPlot(id, { ...figure, config }).then((plot) => plot.on("plotly_click", chooseClicked));
}
unit.onchange = showUnit;
document.getElementById("print").onclick = () => print();
document.getElementById("save").href = URL.createObjectURL(new Blob([JSON.stringify(data.feeder)]));
