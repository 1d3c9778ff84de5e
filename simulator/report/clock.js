// Time axes on the market's wall clock, whatever the reader's own zone.
// Times are milliseconds since 1970 in UTC. A `clock` lists the market's offsets as { since, offset, zone }.
"use strict";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const TICK_GAPS = [1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 96].map((hours) => Math.round(hours * HOUR));
const TICK_PIXELS = 44;
// In a longer span, Plotly's own ticks are off by a pixel or two at most.
const LONGEST_TICKED = 15 * DAY;

// Plotly reads a number on a date axis in the reader's zone, but takes a text as it stands.
const toText = (time) => new Date(time).toISOString().slice(0, 23).replace("T", " ");
const toTime = (text) => Date.parse(text.length > 10 ? `${text.replace(" ", "T")}Z` : text);
const periodAt = (clock, time) => clock.findLast(({ since }) => since <= time) ?? clock[0];
const wallTime = (clock, time) => time + periodAt(clock, time).offset;

function dayLabel(wall) {
  const [weekday, day, month, year] = new Date(wall).toUTCString().split(/,? /);
  return `${weekday} ${Number(day)} ${month} ${year}`;
}

// The zone's name where the wall clock shows this time twice, and else nothing.
function zoneIfRepeated(clock, time) {
  const own = periodAt(clock, time);
  const wall = time + own.offset;
  return clock.some((other) => other !== own && periodAt(clock, wall - other.offset) === other) ? own.zone : "";
}

// An axis keeps the offset of its start, so that it runs evenly through a change of the clocks.
// Beyond a change its own texts are an hour off, so its ticks and hover labels are replaced.
function clockAxis(clock, from, to, pixels, withSeconds = false) {
  const { offset } = periodAt(clock, from);
  const changes = clock.slice(1).filter(({ since }) => from < since && since < to);
  const place = (time) => toText(time + offset);
  const timeOf = (text) => toTime(text) - offset;
  const [seconds, end] = withSeconds ? [":%S", 19] : ["", 16];
  const keys = { type: "date", range: [place(from), place(to)], hoverformat: `%a %-d %b %Y, %H:%M${seconds}` };
  const isTicked = to - from <= LONGEST_TICKED;
  const isPlain = !changes.length && !zoneIfRepeated(clock, from) && !zoneIfRepeated(clock, to - 1);

  function hoverLabel(time) {
    const wall = wallTime(clock, time);
    return `${dayLabel(wall)}, ${toText(wall).slice(11, end)} ${zoneIfRepeated(clock, time)}`.trim();
  }
  function xaxis(traces) {
    if (isPlain) return keys;
    const places = [...new Set(traces.flatMap((trace) => trace.x))].filter(Boolean);
    const labelalias = Object.fromEntries(places.map((x) => [x.slice(0, end), hoverLabel(timeOf(x))]));
    const ticks = isTicked ? wallTicks(clock, from, to, pixels, place) : {};
    return { ...keys, ...ticks, labelalias, hoverformat: `%Y-%m-%d %H:%M${seconds}` };
  }
  return { place, timeOf, xaxis, shapes: isTicked ? changes.map((change) => changeMark(clock, change, place)) : [] };
}

function wallTicks(clock, from, to, pixels, place) {
  const fits = (gap) => (gap / (to - from)) * pixels >= TICK_PIXELS * (gap < DAY ? 1 : 1.3);
  const gap = TICK_GAPS.find(fits) ?? TICK_GAPS.at(-1);
  const stride = Math.min(gap, HOUR / 4);
  const ticks = { tickvals: [], ticktext: [], tickangle: 0 };
  for (let time = Math.ceil(from / stride) * stride; time <= to; time += stride) {
    const wall = wallTime(clock, time);
    if (wall % gap) continue;
    const day = dayLabel(wall).slice(4, -5);
    const below = zoneIfRepeated(clock, time) || (wall % DAY && ticks.tickvals.length ? "" : day);
    // A point that lies exactly on a tick would get the tick's short text as its hover label.
    ticks.tickvals.push(place(time + (to - from) / 5_000));
    ticks.ticktext.push(gap < DAY ? `${toText(wall).slice(11, 16)}<br>${below}` : day);
  }
  return ticks;
}

function changeMark(clock, change, place) {
  const before = periodAt(clock, change.since - 1);
  const text = `clocks go ${change.offset < before.offset ? "back" : "forward"}`;
  const label = { text, textangle: 0, textposition: "start", xanchor: "left", yanchor: "bottom", font: { size: 10 } };
  const line = { color: "#46525f", width: 1, dash: "dot" };
  return { type: "line", x0: place(change.since), x1: place(change.since), yref: "paper", y0: 0, y1: 1, line, label };
}
