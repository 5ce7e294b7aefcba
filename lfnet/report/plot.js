// The report's forecast plot. Its numbers come from tracks.py; a position is a step of one track.
"use strict";

const { step, bands, tracks, breaks } = JSON.parse(document.getElementById("numbers").textContent);
const DAY = 86400, MISSING = 65535, FEWEST_STEPS = 6, LEFT = 54, RIGHT = 6, TOP = 8, BOTTOM = 24;
const perDay = DAY / step;
const view = { track: null, first: 0, span: 0 };

function add(parent, name, attributes = {}, text = "") {
  const drawn = name === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const root = document.getElementById("plot");
const controls = add(root, "div", { class: "controls" });
const readout = add(root, "div", { class: "readout" });
const main = add(root, "svg", { class: "main", tabindex: 0, role: "img", "aria-label": "Forecast and load" });
const strip = add(root, "svg", { class: "strip", "aria-hidden": true });
const width = () => root.clientWidth - LEFT - RIGHT;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function unpack(track, text) {
  const bytes = atob(text), quantum = (track.high - track.low) / (MISSING - 1);
  return Float64Array.from({ length: track.length }, (_, i) => {
    const level = bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    return level === MISSING ? NaN : track.low + level * quantum;
  });
}

// Times are the data's wall clock, held as UTC so that the reader's own zone changes nothing.
function timeAt(position) {
  const [start, time] = view.track.clock.findLast(([from]) => from <= Math.max(position, 0));
  return time + (position - start) * step;
}
function positionOf(time) {
  const [start, since] = view.track.clock.findLast(([, from]) => from <= time) ?? view.track.clock[0];
  return start + (time - since) / step;
}
const dated = (time, parts) => new Date(1000 * time).toLocaleString("en-GB", { timeZone: "UTC", ...parts });
const HOUR = { hour: "2-digit", minute: "2-digit" }, DATE = { day: "numeric", month: "short" };
const written = (value, quantum) =>
  value.toLocaleString("en", { maximumFractionDigits: clamp(-Math.floor(Math.log10(quantum)), 0, 12) });

// [position, least, greatest] for each pixel's steps, in runs that a missing value breaks.
function runs(lows, highs, first, last) {
  const stride = Math.max(1, Math.floor((last - first) / width())), found = [[]];
  for (let start = first; start <= last; start += stride) {
    let low = Infinity, high = -Infinity;
    for (let i = start; i < Math.min(start + stride, last + 1); i++) {
      if (lows[i] < low) low = lows[i];
      if (highs[i] > high) high = highs[i];
    }
    if (low <= high) found.at(-1).push([start, low, high]);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((run) => run.length);
}
const line = (parts, x, y) =>
  parts.map((run) => "M" + run.map(([i, low, high]) => `${x(i)},${y(low)} ${x(i)},${y(high)}`).join(" ")).join("");
const area = (parts, x, y) =>
  parts.map((run) => `M${run.map(([i, low]) => `${x(i)},${y(low)}`).join(" ")} ${
    run.map(([i, , high]) => `${x(i)},${y(high)}`).reverse().join(" ")}Z`).join("");

function range(parts) {
  const points = parts.flat(2);
  const low = Math.min(...points.map((point) => point[1])), high = Math.max(...points.map((point) => point[2]));
  const margin = 0.04 * (high - low) || 1;
  return points.length ? [low - margin, high + margin] : [0, 1];
}

function drawAxes(x, y, low, high, floor) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const tick = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / 6);
  for (let n = Math.ceil(low / tick); n * tick <= high; n++) {
    add(main, "path", { class: "rule", d: `M${LEFT},${y(n * tick)}h${width()}` });
    const label = tick >= 1e5 ? `${written(n * tick / 1e6, tick / 1e6)}M` : written(n * tick + 0, tick);
    add(main, "text", { x: LEFT - 6, y: y(n * tick) + 4, "text-anchor": "end" }, label);
  }
  const needed = Math.max(step, view.span * step * 76 / width());
  const sizes = [900, 3600, 10800, 21600, 43200, ...[1, 2, 7, 14, 28, 56, 91, 182, 364].map((days) => days * DAY)];
  const size = sizes.find((seconds) => seconds >= needed) ?? Math.ceil(needed / DAY) * DAY;
  const monday = 4 * DAY, start = Math.ceil((timeAt(view.first) - monday) / size) * size + monday;
  for (let time = start; positionOf(time) <= view.first + view.span; time += size) {
    const at = x(positionOf(time));
    const parts = time % DAY ? HOUR : size > 28 * DAY ? { ...DATE, year: "2-digit" } : DATE;
    add(main, "path", { class: "rule", d: `M${at},${TOP}V${floor + 4}` });
    if (at < LEFT + width() - 20) add(main, "text", { x: at, y: floor + 17, "text-anchor": "middle" }, dated(time, parts));
  }
}

function draw() {
  const { values, length } = view.track, floor = main.clientHeight - BOTTOM;
  const first = Math.floor(view.first), last = Math.min(length - 1, Math.ceil(view.first + view.span));
  const areas = bands.map(([, low, high]) => runs(values[low], values[high], first, last));
  const lines = ["actual", "forecast"].map((name) => runs(values[name], values[name], first, last));
  const [low, high] = range([...areas, ...lines]);
  const x = (position) => +(LEFT + width() * (position - view.first) / view.span).toFixed(1);
  const y = (value) => +(floor - (floor - TOP) * (value - low) / (high - low)).toFixed(1);
  main.replaceChildren();
  drawAxes(x, y, low, high, floor);
  const clipped = add(main, "svg", { x: LEFT, width: width(), height: floor, viewBox: `${LEFT} 0 ${width()} ${floor}` });
  for (const parts of areas) add(clipped, "path", { class: "band", d: area(parts, x, y) });
  add(clipped, "path", { class: "actual", d: line(lines[0], x, y) });
  add(clipped, "path", { class: "forecast", d: line(lines[1], x, y) });
  add(clipped, "path", { class: "cursor" });
  const marks = breaks.filter(({ series }) => series === null || series === view.track.series)
    .map(({ date, change }) => [positionOf(Date.parse(date) / 1000), `break, ${change > 0 ? "+" : ""}${change.toFixed(0)}%`]);
  for (const [position, text] of marks) {
    add(clipped, "path", { class: "break", d: `M${x(position)},${TOP}V${floor}` });
    add(clipped, "text", { x: x(position) + 5, y: TOP + 10 }, text);
  }

  const whole = runs(values.actual, values.actual, 0, length - 1), [least, most] = range([whole]);
  const across = (position) => LEFT + width() * position / Math.max(1, length - 1);
  strip.replaceChildren();
  add(strip, "path", { class: "overview", d: line(whole, across, (value) => 42 - 38 * (value - least) / (most - least)) });
  for (const [position] of marks) add(strip, "path", { class: "break", d: `M${across(position)},0V44` });
  add(strip, "rect", { x: across(view.first), y: 2, width: across(view.span) - LEFT, height: 41, rx: 2 });
  read(null);
}

// The legend, with the values at a position if there is one.
function read(position) {
  const { values, low, high } = view.track, pointed = position !== null;
  const value = (name) =>
    Number.isNaN(values[name][position]) ? "-" : written(values[name][position], (high - low) / 3000 || 1);
  const entry = (kind, label, ...names) => {
    const item = add(readout, "span");
    add(item, "i", { class: kind });
    item.append(pointed ? `${label} ${names.map(value).join(" to ")}` : label);
  };
  const year = { ...DATE, year: "numeric" };
  const when = pointed
    ? dated(timeAt(position), { weekday: "short", ...year, ...(step < DAY && HOUR) })
    : [view.first, view.first + view.span].map((end) => dated(timeAt(Math.round(end)), year)).join(" to ");
  readout.replaceChildren();
  add(readout, "strong", {}, when);
  entry("actual", "load", "actual");
  entry("forecast", "forecast", "forecast");
  bands.forEach(([label, ...names], inner) => entry(inner ? "band inner" : "band", label, ...names));
  const at = LEFT + width() * (position - view.first) / view.span;
  main.querySelector(".cursor").setAttribute("d", pointed ? `M${at},${TOP}V${main.clientHeight}` : "");
}

// Shows `span` steps, with `position` at the share `anchor` of the width.
function show(position, span, anchor = 0.5) {
  const most = Math.max(1, view.track.length - 1);
  view.span = Math.min(Math.max(span, FEWEST_STEPS), most);
  view.first = clamp(position - anchor * view.span, 0, most - view.span);
  draw();
}
const middle = () => view.first + view.span / 2;
const share = (event) => clamp((event.clientX - root.getBoundingClientRect().left - LEFT) / width(), 0, 1);

const chooser = add(controls, "select", { "aria-label": "Series and lead" });
const differs = (key) => tracks.some((track) => track[key] !== tracks[0][key]);
const naming = ["series", "lead"].filter(differs);
tracks.forEach((track) => add(chooser, "option", {}, naming.map((key) => track[key]).join(", ")));
chooser.hidden = tracks.length === 1;

function choose(number) {
  const track = (view.track = tracks[number]);
  track.values ??= Object.fromEntries(Object.entries(track.columns).map(([name, text]) => [name, unpack(track, text)]));
  chooser.selectedIndex = number;
}
chooser.onchange = () => {
  const time = timeAt(middle());
  choose(chooser.selectedIndex);
  show(positionOf(time), view.span);
};

const moves = [
  ["‹", "Earlier", "ArrowLeft", () => show(middle() - view.span / 2, view.span)],
  ["›", "Later", "ArrowRight", () => show(middle() + view.span / 2, view.span)],
  ["+", "Zoom in", "+", () => show(middle(), view.span / 2)],
  ["−", "Zoom out", "-", () => show(middle(), view.span * 2)],
  ["Week", "Show a week", "w", () => show(middle(), 7 * perDay)],
  ["All", "Show all", "a", () => show(0, Infinity)],
];
for (const [text, title, , move] of moves) add(controls, "button", { title, "aria-label": title }, text).onclick = move;
main.onkeydown = (event) => moves.find(([, , key]) => key === event.key)?.[3]();

let held = null; // the position under a pointer that drags
main.onpointerdown = (event) => {
  held = view.first + share(event) * view.span;
  read(Math.round(held));
  main.setPointerCapture(event.pointerId);
};
main.onpointermove = (event) => {
  if (held === null) read(Math.round(view.first + share(event) * view.span));
  else show(held, view.span, share(event));
};
main.onpointerup = main.onpointercancel = () => (held = null);
main.onpointerleave = (event) => event.pointerType === "mouse" && read(null);
main.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return; // a plain wheel scrolls the page; a touchpad's pinch comes with Ctrl
  event.preventDefault();
  show(view.first + share(event) * view.span, view.span * Math.exp(clamp(event.deltaY, -30, 30) / 100), share(event));
}, { passive: false });
strip.onpointerdown = strip.onpointermove = (event) => event.buttons && show(share(event) * view.track.length, view.span);

for (const link of document.querySelectorAll("a[data-track]")) {
  link.onclick = () => {
    choose(+link.dataset.track);
    show(positionOf(+link.dataset.time + DAY / 2), Math.max(3 * perDay, 21));
  };
}

choose(0);
show(view.track.length, Math.max((width() < 500 ? 4 : 14) * perDay - 1, 60));
addEventListener("resize", draw);
