// The step-by-step view. Only the steps in sight are drawn, so a year of quarter-hours zooms at once.
"use strict";

const MOST_POINTS = 1_600;
const SPAN_DAYS = { Day: 1, Week: 7, Month: 31, All: Infinity };

function unpack({ dtype, bdata }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new { i4: Int32Array, f4: Float32Array, f8: Float64Array }[dtype](bytes.buffer);
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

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

async function drawTimeline(element, { minutes, stepMinutes, clock, panels, overview, focus }, height) {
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
  // Days have 23 to 25 hours, so they are counted by number. `chosen` is the one in the date box.
  const wallDay = (time) => Math.floor(wallTime(clock, time) / DAY);
  const midnights = [...times.filter((time, n) => !n || wallDay(time) !== wallDay(times[n - 1])), end];
  const dayCount = midnights.length - 1;
  const dayAt = (time) => clamp(wallDay(time) - wallDay(start), 0, dayCount - 1);
  const dayOf = (text) => clamp(toTime(text.slice(0, 10)) / DAY - wallDay(start), 0, dayCount - 1);
  const daysInSight = () => Math.max(Math.round((to - from) / DAY), 1);
  let from, to, chosen, axis;

  async function show(wanted, span, day) {
    span = clamp(span, 2 * stepMs, end - start);
    from = clamp(wanted, start, end - span);
    to = from + span;
    chosen = clamp(day ?? dayAt((from + to) / 2), dayAt(from), dayAt(to - 1));
    date.value = overview.days[chosen];
    axis = clockAxis(clock, from, to, element.clientWidth - margin.l - margin.r);
    const first = Math.max(times.findIndex((time) => time + stepMs > from) - 1, 0);
    const last = times.findLastIndex((time) => time <= to) + 1;
    const data = series.map((one) => {
      const suffix = one.panel ? one.panel + 1 : "";
      const trace = traceOf(one, times, stepMs, [first, last]);
      const x = trace.x.map((time) => (time === null ? null : axis.place(time)));
      return { ...trace, x, yaxis: `y${suffix}`, legend: `legend${suffix}` };
    });
    const spikes = { showspikes: true, spikemode: "across", spikethickness: 1 };
    const xaxis = { ...axis.xaxis(data), ...spikes, anchor: "free", position: 0 };
    const layout = { ...panelLayout(panels, height), xaxis, shapes: axis.shapes, height, margin, template: TEMPLATE };
    await Plotly.react(plot, data, { ...layout, showlegend: true, hoversubplots: "axis" }, config);
    await Plotly.relayout(strip, { "shapes[0].x0": wallText(from), "shapes[0].x1": wallText(to) });
  }
  function showDays(first, count, day) {
    first = clamp(first, 0, Math.max(dayCount - count, 0));
    return show(midnights[first], midnights[Math.min(first + count, dayCount)] - midnights[first], day);
  }
  function turnPage(direction) {
    if (!midnights.includes(from) || !midnights.includes(to)) return show(from + direction * (to - from), to - from);
    const days = direction * daysInSight();
    return showDays(dayAt(from) + days, daysInSight(), chosen + days);
  }
  const showAround = (day, count) => showDays(day - Math.floor(count / 2), count, day);
  const wallText = (time) => toText(wallTime(clock, time));
  const button = (textContent, title, onclick) => add(bar, "button", { textContent, title, onclick });

  for (const [label, count] of Object.entries(SPAN_DAYS)) button(label, "", () => showAround(chosen, count));
  button("‹", "Earlier", () => turnPage(-1));
  const date = add(bar, "input", { type: "date", min: overview.days[0], max: overview.days.at(-1) });
  date.onchange = () => {
    // A date that is still being typed lies outside the run.
    if (date.value && date.validity.valid) showDays(dayOf(date.value), daysInSight(), dayOf(date.value));
  };
  button("›", "Later", () => turnPage(1));
  element.showDay = (text) => showAround(dayOf(text), 1);

  strip.hidden = dayCount <= SPAN_DAYS.Week;
  // A click goes to the nearest x, so a day's bar stands at its noon.
  const days = { type: "bar", x: overview.days.map((day) => `${day} 12:00`), y: overview.values, width: DAY };
  const inSight = { type: "rect", yref: "paper", y0: 0, y1: 1, x0: wallText(start), x1: wallText(end) };
  await Plotly.newPlot(
    strip,
    [{ ...days, name: overview.title, marker: { color: "#9fb0c3" } }],
    {
      template: TEMPLATE,
      height: 104,
      margin: { ...margin, t: 24, b: 22 },
      xaxis: {
        type: "date",
        range: [wallText(start), wallText(end)],
        hoverformat: "%a %-d %b %Y",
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
  await showAround(dayOf(focus), SPAN_DAYS.Week);

  strip.on("plotly_click", ({ points }) =>
    showAround(points[0].pointIndex, Math.min(daysInSight(), SPAN_DAYS.Month)),
  );
  plot.on("plotly_restyle", () => series.forEach((one, n) => (one.hidden = plot.data[n].visible === "legendonly")));
  plot.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) return show(start, end - start, chosen);
    if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
    const [low, high] = plot.layout.xaxis.range.map(axis.timeOf);
    return show(low, high - low);
  });
}
