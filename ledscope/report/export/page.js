"use strict";
// Text from the capture reaches the page only through textContent and title.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { times } = data;
const first = times[0];
const span = times.at(-1) - first || 1;
const slider = byId("slider");
const painters = [];
let moment = -1;
let now = first;
let playing = null;

function add(parent, tag, className = "", text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

// The last place whose value is at most `limit`, or -1.
function lastUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const hex = (value, bytes) => value.toString(16).toUpperCase().padStart(2 * bytes, "0");
const rounded = (value) => Number(value.toPrecision(3));

// LEDs and registers. A device's `start` is where it lies among the bytes of one moment.

let states = null;
let stride = 0;
const offsetOf = (device) => moment * stride + device.start;

function outputAt(device, index) {
  const offset = offsetOf(device);
  const duty = states.getFloat32(offset + 8 * index, true);
  const level = states.getFloat32(offset + 8 * index + 4, true);
  const flags = states.getUint8(offset + 8 * device.outputs.length + index);
  const marks = [..."?*!~"].filter((_, bit) => (flags >> bit) & 1).join("");
  const share = `${rounded(100 * level)} %`;
  const amount = device.milliamps ? `${rounded(level * device.milliamps)} mA${device.remark}` : share;
  const title = `${device.outputs[index]}: duty ${rounded(100 * duty)} %, level ${share}`;
  return { level, marks, title, amount: level ? amount : "off" };
}

function shine(lamp, hue, level) {
  const glow = level ? 0.15 + 0.85 * Math.sqrt(Math.min(level, 1)) : 0;
  const colour = `rgba(${hue}, ${glow})`;
  lamp.style.background = colour;
  lamp.style.boxShadow = `0 0 ${14 * glow}px ${colour}`;
}

function buildLeds(parent, device) {
  const grid = add(parent, "div", device.outputs.length % 3 ? "leds eights" : "leds");
  const leds = device.outputs.map((output, index) => {
    const led = add(grid, "div", "led");
    const lamp = add(led, "div", "lamp");
    add(led, "span", "", device.names[index] ?? output);
    return { led, lamp, amount: add(led, "span", "amount") };
  });
  return () => leds.forEach(({ led, lamp, amount }, index) => {
    const output = outputAt(device, index);
    shine(lamp, device.colours[index], output.level);
    amount.textContent = output.amount + output.marks;
    led.classList.toggle("lit", output.level > 0);
    led.title = output.title;
  });
}

// A matrix, or a layout from the board file. Positions count in the distance between neighbours.
function buildDrawing(parent, { spots, rows, columns }) {
  const [left, top] = [rows.length ? 1.5 : 0, columns.length ? 1 : 0];
  const width = left + 1 + Math.max(...spots.map((spot) => spot[1]));
  const height = top + 1 + Math.max(...spots.map((spot) => spot[2]));
  const labelled = spots.some(([name]) => name);
  const board = add(add(parent, "div", "drawing"), "div", labelled ? "labelled" : "");
  board.style.maxWidth = `${width * (labelled ? 56 : 30)}px`;
  board.style.aspectRatio = `${width} / ${height}`;
  const place = (className, x, y, text) => {
    const { style } = add(board, "div", className, text);
    [style.left, style.top] = [`${(100 * x) / width}%`, `${(100 * y) / height}%`];
    [style.width, style.height] = [`${100 / width}%`, `${100 / height}%`];
    return board.lastChild;
  };
  rows.forEach((name, y) => place("heading", 0, top + y, name));
  columns.forEach((name, x) => x % 4 || place("heading", left + x, 0, name));
  const lamps = spots.map(([name, x, y]) => {
    const spot = place("spot", left + x, top + y);
    const lamp = add(spot, "div", "lamp");
    if (name) add(spot, "span", "", name);
    return lamp;
  });
  const summary = add(parent, "p", "dim summary");
  return () => {
    const groups = spots.map(([, , , device, indices]) => indices.map((index) => outputAt(data.devices[device], index)));
    const all = groups.flat();
    const brightest = all.reduce((a, b) => (b.level > a.level ? b : a));
    // A mark on most of the LEDs would hide the picture, so the summary says it instead.
    const common = [..."?*~"].filter((mark) => 2 * all.filter(({ marks }) => marks.includes(mark)).length > all.length);
    groups.forEach((outputs, number) => {
      const [name, , , device, [index]] = spots[number];
      const level = Math.max(...outputs.map((output) => output.level));
      const mixed = outputs.map((output) => Math.round((255 * output.level) / (level || 1)));
      const marks = outputs.map((output) => output.marks).join("");
      shine(lamps[number], outputs.length > 1 ? mixed : data.devices[device].colours[index], level / (brightest.level || 1));
      lamps[number].textContent = [..."!*~?"].find((mark) => marks.includes(mark) && !common.includes(mark)) ?? "";
      lamps[number].title = [name, ...outputs.map((output) => output.title)].join("\n").trim();
    });
    summary.textContent = `${all.filter(({ level }) => level).length} of ${all.length} lit`
      + (brightest.level ? `, drawn relative to the brightest, which is at ${brightest.amount}` : "")
      + (common.length ? `. Most are marked ${common.join(" ")}` : "");
  };
}

function buildRegisters(parent, device) {
  const details = add(parent, "details");
  details.open = data.devices.length === 1 && !data.drawings.length;
  add(details, "summary", "", data.drawings.length ? `Registers of ${device.label}` : "Registers");
  let [next, page] = [0, undefined];
  const cells = device.registers.flatMap((register) => {
    if (register.page !== page) add(details, "h3", "", register.page ? `The ${register.page} page` : "On every page");
    page = register.page;
    const row = add(details, "div", "row");
    const address = device.addressed ? `${hex(register.address, 1)}h ` : "";
    add(add(row, "div"), "span", "dim", address).after(register.name);
    const values = add(row, "div", "values");
    return Array.from({ length: register.count }, (_, index) => {
      const cell = add(values, "span");
      const outputs = register.outputs?.[index] ?? [index];
      if (register.count > 1) cell.title = outputs.map((output) => device.outputs[output]).join(", ");
      next += register.size;
      return { cell, register, place: next - register.size };
    });
  });
  return () => cells.forEach(({ cell, register, place }) => {
    const [live, staged, unknown] = [0, 1, 2].map((image) => {
      const start = offsetOf(device) + 9 * device.outputs.length + image * device.size + place;
      const bytes = new Uint8Array(states.buffer, start, register.size);
      return bytes.reduceRight((value, byte) => 256 * value + byte, 0);
    });
    const words = (value) => register.words?.[value] ?? hex(value, register.size);
    cell.textContent = words(live) + (unknown ? "?" : "") + (staged === live ? "" : `\u2192${words(staged)}*`);
    cell.className = staged !== live ? "staged" : unknown ? "assumed" : "";
  });
}

async function buildDevices() {
  const packed = Uint8Array.from(atob(data.states), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  states = new DataView(await new Response(stream).arrayBuffer());
  data.devices.forEach((device, number) => {
    device.start = stride;
    stride += 9 * device.outputs.length + 3 * device.size;
    const panel = add(byId("devices"), "div");
    const drawing = data.drawings.find(({ devices }) => devices.includes(number));
    if (!drawing || drawing.devices[0] === number) {
      add(panel, "h3", "", (drawing ?? device).label);
      painters.push(drawing ? buildDrawing(panel, drawing) : buildLeds(panel, device));
    }
    painters.push(buildRegisters(panel, device));
  });
}

// Events

const rows = data.events.map(([number, start, end, stamp, device, kind, text], place) => {
  const row = add(byId("events"), "tr", kind);
  for (const words of [number, stamp, device, kind, text]) add(row, "td", "", words);
  row.classList.toggle("after-gap", place > 0 && data.events[place - 1][0] !== number - 1);
  row.addEventListener("click", () => goToward(end, row));
  // A range such as OUT1-3, 7 is found by each of its outputs.
  const outputs = [...text.matchAll(/OUT(\d+(?:-\d+)?(?:, \d+(?:-\d+)?)*)/g)]
    .flatMap((match) => match[1].split(", "))
    .map((range) => range.split("-").map(Number));
  return { row, start, outputs, words: `${stamp} ${device} ${kind} ${text}`.toLowerCase() };
});
const starts = rows.map(({ start }) => start);

// An LED of a matrix is found by its name, or in a run such as SW1-CS1 to SW2-CS16.
function inRuns(words, term) {
  const order = (name) => name.match(/\d+/g).reduce((row, column) => 1000 * row + Number(column));
  return [...words.matchAll(/([a-z]+\d+-[a-z]*\d+)(?: to ([a-z]+\d+-[a-z]*\d+))?/g)]
    .some(([, from, to = from]) => order(from) <= order(term) && order(term) <= order(to));
}

function matches({ words, outputs }, term) {
  if (/^[a-z]+\d+-[a-z]*\d+$/.test(term)) return inRuns(words, term);
  if (!/^out\d+$/.test(term)) return words.includes(term);
  const number = Number(term.slice(3));
  return outputs.some((range) => range[0] <= number && number <= range.at(-1));
}

function search() {
  const terms = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const each of rows) each.row.hidden = !terms.every((term) => matches(each, term));
  const [shown, all] = [rows.filter(({ row }) => !row.hidden).length, rows.length];
  const total = data.events.at(-1)?.[0] ?? 0;
  byId("count").textContent = (terms.length ? `${shown} of ${all} match` : `${all} listed`)
    + (total > all ? `; the capture has ${total}` : "");
  if (terms.length) byId("scroll").scrollTop = 0;
  else markEvent();
}

function markEvent(clicked) {
  document.querySelector("tr.current")?.classList.remove("current");
  const row = clicked ?? rows[lastUpTo(starts, times[moment])]?.row;
  row?.classList.add("current");
  if (row && !clicked && !row.hidden) {
    byId("scroll").scrollTop = row.offsetTop - byId("scroll").clientHeight / 2;
  }
}

// Time

function goTo(time, clicked) {
  now = Math.min(Math.max(time, first), times.at(-1));
  const share = times.length > 1 ? (now - first) / span : 1;
  slider.value = share * slider.max;
  byId("cursor").style.left = `${100 * share}%`;
  const place = lastUpTo(times, now);
  if (place === moment && !clicked) return;
  moment = place;
  byId("now").textContent = data.stamps[moment];
  byId("stop").textContent = `stop ${moment + 1} of ${times.length}`;
  slider.setAttribute("aria-valuetext", data.stamps[moment]);
  painters.forEach((paint) => paint());
  markEvent(clicked);
}

// To the first stop that shows what happened at `time`.
function goToward(time, clicked) {
  pause();
  goTo(times.find((stop) => stop >= time) ?? time, clicked);
}

function step(by) {
  pause();
  goTo(times[Math.min(Math.max(moment + by, 0), times.length - 1)]);
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  if (now >= times.at(-1)) goTo(first);
  byId("play").textContent = "Pause";
  let before = null;
  const frame = (clock) => {
    goTo(now + (byId("speed").value * (clock - (before ?? clock))) / 1000);
    before = clock;
    if (now < times.at(-1)) playing = requestAnimationFrame(frame);
    else pause();
  };
  playing = requestAnimationFrame(frame);
}

function listen() {
  const speeds = [[span / 5, "all in 5 s"], [span / 30, "all in 30 s"]];
  if (data.timed) speeds.splice(span >= 2 ? 0 : 2, 0, [1, "real time"], [0.1, "a tenth"]);
  for (const [speed, words] of speeds) add(byId("speed"), "option", "", words).value = speed;
  const seek = (share) => {
    pause();
    goTo(share >= 1 ? Infinity : first + share * span);
  };
  slider.addEventListener("input", () => seek(slider.value / slider.max));
  slider.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    step(by);
  });
  byId("history").addEventListener("click", (event) => {
    const box = byId("history").getBoundingClientRect();
    seek((event.clientX - box.left) / box.width);
  });
  byId("play").addEventListener("click", () => (playing === null ? play() : pause()));
  byId("back").addEventListener("click", () => step(-1));
  byId("forth").addEventListener("click", () => step(1));
  byId("search").addEventListener("input", search);
  for (const button of document.querySelectorAll("[data-time]")) {
    button.addEventListener("click", () => goToward(Number(button.dataset.time)));
  }
}

buildDevices().then(
  () => {
    listen();
    goTo(Infinity);
    search();
  },
  () => add(byId("devices"), "p", "", "This browser cannot unpack the LEDs: use one from 2023 on."),
);
