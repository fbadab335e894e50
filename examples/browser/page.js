import { Bootstrap } from "@dunnart/rpc";
import { websocket } from "@dunnart/rpc/ws";
import { Station } from "./contract.ts";
import { addLine, addReading, breakLine, element, showConnection } from "./view.js";

const app = new Bootstrap()
  .use(websocket())
  // Without `check`, the page also opens while the provider is away, and connects when it returns.
  .reference({ interface: Station, url: `ws://${location.host}/rpc`, check: false, timeout: 5000 });

app.on("connection", ({ connected }) => {
  showConnection(connected);
  if (connected) watch();
});

// One proxy for the page's whole life: it reconnects by itself.
const ready = app.start().then(() => app.getCache().get(Station));

/** A stream ends with its connection, so each connection opens a new one. */
async function watch() {
  try {
    for await (const reading of (await ready).readings()) addReading(reading);
  } catch {
    breakLine();
  }
}

element("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const began = performance.now();
  const took = () => `${(performance.now() - began).toFixed(1)} ms`;
  element("greet").disabled = true;
  try {
    addLine("calls", "good", await (await ready).greet(element("name").value), took());
  } catch (error) {
    addLine("calls", "bad", `${error.code}: ${error.message}`, took());
  }
  element("greet").disabled = false;
});

element("stop").addEventListener("click", () => fetch("/provider", { method: "DELETE" }));
element("start").addEventListener("click", () => fetch("/provider", { method: "PUT" }));
