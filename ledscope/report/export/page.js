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

// LEDs and registers. Each painter takes the offset of its device's packed state.

function buildLeds(parent, device, states) {
  const count = device.outputs.length;
  const grid = add(parent, "div", count % 3 ? "leds eights" : "leds");
  const leds = device.outputs.map((output, index) => {
    const led = add(grid, "div", "led");
    const lamp = add(led, "div", "lamp");
    add(led, "span", "", device.names[index] ?? output);
    return { led, lamp, amount: add(led, "span", "amount") };
  });
  return (offset) => leds.forEach(({ led, lamp, amount }, index) => {
    const duty = states.getFloat32(offset + 8 * index, true);
    const level = states.getFloat32(offset + 8 * index + 4, true);
    const flags = states.getUint8(offset + 8 * count + index);
    const marks = [..."?*!~"].filter((_, bit) => (flags >> bit) & 1).join("");
    const share = `${rounded(100 * level)} %`;
    const current = `${rounded(level * device.milliamps)} mA${device.remark}`;
    const words = device.milliamps ? current : share;
    const glow = level ? 0.15 + 0.85 * Math.sqrt(Math.min(level, 1)) : 0;
    const colour = `rgba(${device.colours[index]}, ${glow})`;
    lamp.style.background = colour;
    lamp.style.boxShadow = `0 0 ${14 * glow}px ${colour}`;
    amount.textContent = (level ? words : "off") + marks;
    led.classList.toggle("lit", level > 0);
    led.title = `${device.outputs[index]}: duty ${rounded(100 * duty)} %, level ${share}`;
  });
}

function buildRegisters(parent, device, states) {
  const details = add(parent, "details");
  details.open = data.devices.length === 1;
  add(details, "summary", "", "Registers");
  const cells = device.registers.flatMap((register) => {
    const row = add(details, "div", "row");
    const address = device.addressed ? `${hex(register.address, 1)}h ` : "";
    add(add(row, "div"), "span", "dim", address).after(register.name);
    const values = add(row, "div", "values");
    return Array.from({ length: register.count }, (_, index) => {
      const cell = add(values, "span");
      if (register.count > 1) cell.title = device.outputs[index];
      return { cell, register, address: register.address + index * register.size };
    });
  });
  return (offset) => cells.forEach(({ cell, register, address }) => {
    const [live, staged, unknown] = [0, 1, 2].map((image) => {
      const start = offset + 9 * device.outputs.length + image * device.size + address;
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
  const states = new DataView(await new Response(stream).arrayBuffer());
  const stride = states.byteLength / times.length;
  let next = 0;
  for (const device of data.devices) {
    const [panel, start] = [add(byId("devices"), "div"), next];
    add(panel, "h3", "", device.label);
    for (const build of [buildLeds, buildRegisters]) {
      const paint = build(panel, device, states);
      painters.push(() => paint(moment * stride + start));
    }
    next += 9 * device.outputs.length + 3 * device.size;
  }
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

function matches({ words, outputs }, term) {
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
