/** Draws the page. Nothing here knows of RPC. */

/** The time that the chart spans, in ms. */
const SPAN = 10_000;
const MAX_LINES = 4;

export const element = (id) => document.getElementById(id);

export function addLine(list, tone, text, note) {
  const line = element("line").content.firstElementChild.cloneNode(true);
  line.className = tone;
  line.querySelector(".text").textContent = line.title = text;
  line.querySelector(".note").textContent = note;
  element(list).prepend(line);
  element(list).children[MAX_LINES]?.remove();
}

export function showConnection(connected) {
  const tone = connected ? "good" : "bad";
  if (element("status").classList.contains(tone)) return;
  element("status").className = `pill ${tone}`;
  element("status").textContent = connected ? "Connected" : "Reconnecting…";
  element("stop").disabled = !connected;
  element("start").disabled = connected;
  addLine("events", tone, connected ? "Connected" : "Connection lost", new Date().toLocaleTimeString());
}

/** Unbroken runs of readings, oldest first. */
let runs = [[]];
let received = 0;

export function addReading(reading) {
  runs.at(-1).push(reading);
  element("value").textContent = reading.value.toFixed(1);
  element("received").textContent = ++received;
}

export function breakLine() {
  runs.push([]);
  element("value").textContent = "–";
}

function draw() {
  const start = Date.now() - SPAN;
  runs = runs.map((run) => run.filter(({ at }) => at > start - 200))
    .filter((run, index) => run.length > 0 || index === runs.length - 1);
  const x = ({ at }) => (at - start) / SPAN * 1000;
  const line = (run) => `M${run.map((reading) => `${x(reading)},${100 - reading.value}`).join("L")}`;
  const drawn = runs.filter((run) => run.length > 0);
  element("curve").setAttribute("d", drawn.map(line).join(""));
  element("area").setAttribute("d", drawn.map((run) => `${line(run)}V100H${x(run[0])}Z`).join(""));
}

setInterval(draw, 40);
