// Draws each chart from the JSON inside its element, when it is first shown.
"use strict";

const AXIS = {
  gridcolor: "#edf0f3",
  zerolinecolor: "#b9c1ca",
  linecolor: "#d5dae0",
  automargin: true,
  hoverformat: ",.2f",
  title: { standoff: 8, font: { size: 12 } },
};
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#46525f" },
    margin: { l: 56, r: 12, t: 8, b: 32 },
    paper_bgcolor: "white",
    plot_bgcolor: "white",
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", font: { size: 11 }, traceorder: "normal" },
    xaxis: { ...AXIS, hoverformat: "" },
    yaxis: AXIS,
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

// With a `clock`, the traces share the `times` as their x.
async function drawChart(element, { data, layout, clock, times }, height) {
  if (clock) {
    const instants = Array.from(unpack(times));
    const axis = clockAxis(clock, instants[0], instants.at(-1), element.clientWidth - 68, true);
    for (const trace of data) trace.x = instants.map(axis.place);
    layout = { ...layout, xaxis: { ...layout.xaxis, ...axis.xaxis(data) }, shapes: axis.shapes };
  }
  await Plotly.newPlot(element, data, { ...layout, height, template: TEMPLATE }, CONFIG);
  const timeline = element.closest(".card").parentElement.querySelector("[data-draw=timeline]");
  if (data[0].type === "heatmap" && timeline) {
    element.on("plotly_click", ({ points }) => {
      timeline.showDay(points[0].x);
      timeline.scrollIntoView({ behavior: "smooth", block: "center" });
    });
  }
}

async function drawWhatIsShown() {
  for (const element of document.querySelectorAll("[data-draw]")) {
    const source = element.querySelector(":scope > script");
    if (!source || element.closest("[hidden]")) continue;
    source.remove();
    const draw = element.dataset.draw === "timeline" ? drawTimeline : drawChart;
    await draw(element, JSON.parse(source.textContent), Number(element.dataset.height));
    await new Promise((resolve) => setTimeout(resolve)); // The page stays usable meanwhile.
  }
}

for (const picker of document.querySelectorAll(".choice > select")) {
  picker.selectedIndex = 0;
  picker.addEventListener("change", () => {
    const panels = picker.parentElement.querySelectorAll(":scope > div");
    panels.forEach((panel, n) => (panel.hidden = n !== picker.selectedIndex));
    dispatchEvent(new Event("resize"));
    drawWhatIsShown();
  });
}

// Paper is narrower than the window, and the browser does not wait for a redraw that is put off.
function fitCharts() {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (!plot.closest("[hidden]")) Plotly.relayout(plot, { width: plot.clientWidth });
  }
}
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  fitCharts();
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, { width: null });
});

drawWhatIsShown().then(() => (document.body.dataset.drawnMs = Math.round(performance.now())));
