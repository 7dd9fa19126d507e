// Asks the server for the state, again and again, and shows it.
/** @import { Site, State } from "./types.js" */
import { drawCab } from "./cab.js";
import { SIGNS, setUpDemo, setUpReplay, showDemo } from "./controls.js";
import { byId, field, fresh, html, show } from "./dom.js";
import { drawLine } from "./line.js";

const MODES = { demo: "Demo: a simulated railway", live: "Live: listening only", replay: "Replay" };

/** @param {string} address */
async function get(address) {
  const response = await fetch(address, { signal: AbortSignal.timeout(2000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.text();
}

/** A log with relative times starts at zero, which is no date. @param {Site} site @param {number} time */
function clock(site, time) {
  const date = new Date((site.epoch + time) * 1000);
  return site.epoch < 1e8 ? date.toISOString().slice(11, 19) : date.toLocaleTimeString("en-GB");
}

/** @param {Site} site @param {State} state */
function showBus(site, state) {
  byId("load").textContent = `load ${(state.load * 100).toFixed(0)} %`;
  site.nodes.forEach((node, index) => {
    const [{ silent, unsound }, health] = [state.nodes[index], fresh(state, "health", node.id)];
    const [, condition, bad, rejected] = byId("nodes").children[index].children;
    const missing = health?.missing ? ["warn", `▲ misses ${health.missing}`] : ["go", "✓ running"];
    [condition.className, condition.textContent] = silent === null ? ["stale", "not heard"] : silent > 0 ? ["stop", `✕ silent ${silent.toFixed(0)} s`] : missing;
    [bad.textContent, rejected.textContent] = [String(unsound), String(health?.rejected ?? "–")];
  });
  show("events", state.events.map(({ t, level, node, text }) =>
    html("li", level, html("time", "", clock(site, t)), html("span", "", SIGNS[level] ?? ""), html("span", "", node ? `${node}: ${text}` : text))));
}

/** @param {Site} site @param {() => void} changed */
function setUp(site, changed) {
  document.title = `${site.name} · railcan`;
  [byId("name").textContent, byId("mode").textContent] = [site.name, MODES[site.mode]];
  byId("cab").hidden = site.trains.length === 0;
  byId("train").append(...site.trains.map((train, index) => new Option(train.name, String(index))));
  const row = (/** @type {string} */ name) => html("tr", "", html("td", "", name), html("td", ""), html("td", "number"), html("td", "number"));
  byId("nodes").append(...site.nodes.map((node) => row(node.name)));
  if (site.mode === "demo") setUpDemo(site);
  return site.mode === "replay" ? setUpReplay(site, changed) : () => 0;
}

async function run() {
  let [about, lost, changed] = ["", false, false];
  let [wake, time] = [() => {}, () => 0];
  /** @type {Site | undefined} */
  let site;
  for (;;) {
    let state;
    try {
      if (!site || lost) {
        // The server may have come back with another site or log.
        const latest = await get("site.json");
        if (site && latest !== about) return location.reload();
        about = latest;
      }
      if (!site) {
        site = /** @type {Site} */ (JSON.parse(about));
        time = setUp(site, () => ((changed = true), wake()));
      }
      changed = false;
      state = /** @type {State} */ (JSON.parse(await get(`state.json?t=${time()}`)));
    } catch {
      state = undefined;
    }
    lost = !state;
    byId("lost").hidden = !lost;
    document.body.classList.toggle("offline", lost);
    if (site && state) {
      byId("clock").textContent = clock(site, state.t);
      drawLine(site, state);
      if (site.trains.length > 0) drawCab(site, state, Number(field("train").value));
      showBus(site, state);
      showDemo(site, state);
    }
    await new Promise((resolve) => {
      wake = () => resolve(undefined);
      setTimeout(resolve, lost ? 1000 : changed ? 0 : 120);
    });
  }
}

run();
