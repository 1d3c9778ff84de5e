// The step-by-step view. Only the steps in sight are drawn, so a year of quarter-hours zooms at once.
// Times are the market's wall clock, written as if it were UTC, whatever the reader's own zone.
"use strict";

const DAY = 86_400_000;
const MOST_POINTS = 1_600;
const SPANS = { Day: DAY, Week: 7 * DAY, Month: 31 * DAY, All: Infinity };

function unpack({ dtype, bdata }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return dtype === "i4" ? new Int32Array(bytes.buffer) : new Float32Array(bytes.buffer);
}

const toText = (time) => new Date(time).toISOString().slice(0, 23).replace("T", " ");
const toTime = (text) => Date.parse(text.length > 10 ? `${text.replace(" ", "T")}Z` : text);

// The steps to draw. In a long span, each stretch keeps its least and its most, so that spikes stay.
function pick(values, first, last) {
  const stride = Math.ceil((2 * (last - first)) / MOST_POINTS);
  if (stride <= 2) return Array.from({ length: last - first }, (_, n) => first + n);
  const steps = [];
  for (let start = first; start < last; start += stride) {
    let [least, most] = [start, start];
    for (let n = start; n < Math.min(start + stride, last); n++) {
      if (values[n] < values[least] || Number.isNaN(values[least])) least = n;
      if (values[n] > values[most] || Number.isNaN(values[most])) most = n;
    }
    steps.push(Math.min(least, most), Math.max(least, most));
  }
  return steps;
}

function traceOf(series, times, stepMs, [first, last]) {
  const common = { name: series.name, mode: "lines" };
  if (series.limits) {
    const x = series.limits.flatMap(() => [times[first], times[last - 1] + stepMs, null]);
    const y = series.limits.flatMap((limit) => [limit, limit, null]);
    return { ...common, x, y, hoverinfo: "skip", line: { color: series.colour, width: 1, dash: "dash" } };
  }
  // A level, such as stored energy, holds at its step's end. A power or a price holds throughout.
  const steps = pick(series.values, first, last);
  const x = steps.map((n) => times[n] + (series.level ? stepMs : 0));
  const y = steps.map((n) => series.values[n]);
  if (!series.level) {
    x.push(times[last - 1] + stepMs);
    y.push(series.values[last - 1]);
  }
  const line = { color: series.colour, width: series.fill ? 1 : 1.4, shape: series.level ? "linear" : "hv" };
  const fill = series.fill ? { fill: "tozeroy", fillcolor: `${series.colour}38` } : {};
  return { ...common, ...fill, x, y, line, visible: series.hidden ? "legendonly" : true };
}

function panelLayout(panels, height) {
  const layout = { annotations: [] };
  const gap = 30 / height;
  panels.forEach((panel, n) => {
    const [suffix, top] = [n ? n + 1 : "", 1 - n / panels.length - gap];
    const place = { y: top, yanchor: "bottom" };
    layout[`yaxis${suffix}`] = { domain: [Math.max(0, 1 - (n + 1) / panels.length), top], fixedrange: true };
    layout[`legend${suffix}`] = { ...place, orientation: "h", x: 1, xanchor: "right", font: { size: 11 } };
    const title = { text: `<b>${panel.title}</b>`, xref: "paper", yref: "paper", showarrow: false };
    layout.annotations.push({ ...title, ...place, x: 0, xanchor: "left" });
  });
  return layout;
}

async function drawTimeline(element, { minutes, stepMinutes, panels, overview, focus }, height) {
  const times = Float64Array.from(unpack(minutes), (minute) => minute * 60_000);
  const stepMs = stepMinutes * 60_000;
  const [start, end] = [times[0], times.at(-1) + stepMs];
  const series = panels.flatMap((panel, n) =>
    panel.traces.map((trace) => ({ ...trace, values: trace.values && unpack(trace.values), panel: n })),
  );
  const add = (parent, name, keys = {}) => parent.appendChild(Object.assign(document.createElement(name), keys));
  const [bar, strip, plot] = ["toolbar", "strip", "plot"].map((className) => add(element, "div", { className }));
  const margin = { l: 56, r: 12, t: 4, b: 36 };
  const config = { ...CONFIG, displayModeBar: false };
  let [from, to] = [start, end];

  async function show(wanted, span) {
    span = Math.min(Math.max(span, 2 * stepMs), end - start);
    from = Math.min(Math.max(wanted, start), end - span);
    to = from + span;
    date.value = toText(from).slice(0, 10);
    const first = Math.max(times.findIndex((time) => time + stepMs > from) - 1, 0);
    const last = times.findLastIndex((time) => time <= to) + 1;
    const data = series.map((one) => {
      const suffix = one.panel ? one.panel + 1 : "";
      return { ...traceOf(one, times, stepMs, [first, last]), yaxis: `y${suffix}`, legend: `legend${suffix}` };
    });
    const xaxis = {
      type: "date",
      range: [toText(from), toText(to)],
      anchor: "free",
      position: 0,
      hoverformat: "%a %-d %b %Y, %H:%M",
      showspikes: true,
      spikemode: "across",
      spikethickness: 1,
    };
    const layout = { ...panelLayout(panels, height), xaxis, height, margin, template: TEMPLATE };
    await Plotly.react(plot, data, { ...layout, showlegend: true, hoversubplots: "axis" }, config);
    await Plotly.relayout(strip, { "shapes[0].x0": toText(from), "shapes[0].x1": toText(to) });
  }
  function showAround(time, span) {
    return show(Math.floor((time - span / 2) / DAY + 0.5) * DAY, span);
  }
  const button = (textContent, title, onclick) => add(bar, "button", { textContent, title, onclick });

  for (const [label, span] of Object.entries(SPANS)) {
    button(label, "", () => showAround((from + to) / 2, Math.min(span, end - start)));
  }
  button("‹", "Earlier", () => show(2 * from - to, to - from));
  const date = add(bar, "input", { type: "date", min: overview.days[0], max: overview.days.at(-1) });
  date.onchange = () => date.value >= date.min && show(toTime(date.value), to - from);
  button("›", "Later", () => show(to, to - from));
  element.showDay = (day) => show(toTime(day.slice(0, 10)), DAY);

  strip.hidden = end - start <= SPANS.Week + DAY / 2;
  const days = { type: "bar", x: overview.days, y: overview.values, offset: 0, width: DAY };
  const inSight = { type: "rect", yref: "paper", y0: 0, y1: 1, x0: toText(start), x1: toText(end) };
  await Plotly.newPlot(
    strip,
    [{ ...days, name: overview.title, marker: { color: "#9fb0c3" } }],
    {
      template: TEMPLATE,
      height: 104,
      margin: { ...margin, t: 24, b: 22 },
      xaxis: {
        type: "date",
        range: [toText(start), toText(end)],
        tickformat: end - start > 200 * DAY ? "%b %Y" : "%-d %b",
        fixedrange: true,
        showgrid: false,
      },
      yaxis: { fixedrange: true, nticks: 3 },
      shapes: [{ ...inSight, fillcolor: "#e08a1e40", line: { color: "#e08a1e", width: 1 } }],
      annotations: [{ ...panelLayout([overview], height).annotations[0], y: 1 }],
    },
    config,
  );
  await showAround(toTime(focus) + DAY / 2, 7 * DAY);

  strip.on("plotly_click", ({ points }) =>
    showAround(toTime(overview.days[points[0].pointIndex]) + DAY / 2, Math.min(to - from, SPANS.Month)),
  );
  plot.on("plotly_restyle", () => series.forEach((one, n) => (one.hidden = plot.data[n].visible === "legendonly")));
  plot.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) return show(start, end - start);
    if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
    const [low, high] = plot.layout.xaxis.range.map(toTime);
    return show(low, high - low);
  });
}
