// Asks the server for the state, again and again, and shows it.
/** @import { Site, State } from "./types.js" */
import { drawCab } from "./cab.js";
import { SIGNS, setUpDemo, setUpReplay, showDemo } from "./controls.js";
import { drawDiagram } from "./diagram.js";
import { byId, field, fresh, html, show } from "./dom.js";
import { setUpLineControls, showLineControls } from "./line-controls.js";
import { setUpCards, showCards } from "./line-status.js";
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

/** A line's crossing often has its node's name, which is then given once. @param {string | null} node @param {string} text */
const withSender = (node, text) => (!node || text.startsWith(`crossing ${node}: `) ? text : `${node}: ${text}`);

/** @param {Site} site @param {State} state */
function showBus(site, state) {
  if (state.load !== null) byId("load").textContent = `load ${(state.load * 100).toFixed(0)} %`;
  else byId("load").textContent = state.line ? `busiest interface ${(state.line.bit_rate / 1000).toFixed(0)} kbit/s` : "";
  site.nodes.forEach((node, index) => {
    const [{ silent, unsound }, health] = [state.nodes[index], fresh(state, "health", node.id)];
    const [, condition, bad, rejected] = byId("nodes").children[index].children;
    const missing = health?.missing ? ["warn", `▲ misses ${health.missing}`] : ["go", "✓ running"];
    [condition.className, condition.textContent] = silent === null ? ["stale", "not heard"] : silent > 0 ? ["stop", `✕ silent ${silent.toFixed(0)} s`] : missing;
    [bad.textContent, rejected.textContent] = [String(unsound), String(health?.rejected ?? "–")];
  });
  show("events", state.events.map(({ t, level, node, text }) =>
    html("li", level, html("time", "", clock(site, t)), html("span", "", SIGNS[level] ?? ""), html("span", "", withSender(node, text)))));
}

/** @param {Site} site @param {() => void} changed */
function setUp(site, changed) {
  document.title = `${site.name} · railcan`;
  [byId("name").textContent, byId("mode").textContent] = [site.name, MODES[site.mode]];
  byId("cab").hidden = site.trains.length === 0;
  byId("train").append(...site.trains.map((train, index) => new Option(train.name, String(index))));
  const row = (/** @type {string} */ name) => html("tr", "", html("td", "", name), html("td", ""), html("td", "number"), html("td", "number"));
  byId("nodes").append(...site.nodes.map((node) => row(node.name)));
  if (site.line) setUpCards(site, site.line);
  if (site.mode === "demo") setUpDemo(site);
  if (site.mode === "demo" && site.line) setUpLineControls(site, site.line);
  return site.mode === "replay" ? setUpReplay(site, changed) : () => 0;
}

/** @param {Site} site @param {State} state */
function showState(site, state) {
  byId("clock").textContent = clock(site, state.t);
  if (site.line) {
    drawDiagram(site, site.line, state);
    showCards(site, site.line, state);
    showLineControls(site.line, state);
  } else {
    drawLine(site, state);
  }
  if (site.trains.length > 0) drawCab(site, state, Number(field("train").value));
  showBus(site, state);
  showDemo(site, state);
}

/** What is left of the last state once the server is lost: no report can be believed. @param {State} state @returns {State} */
function withNothingFresh(state) {
  const messages = Object.entries(state.messages).map(([name, fields]) => [name, { ...fields, stale: true }]);
  const nodes = state.nodes.map((node) => ({ ...node, silent: null }));
  return { ...state, messages: Object.fromEntries(messages), nodes, line: null, plant: null };
}

async function run() {
  let [about, lost, changed] = ["", false, false];
  let [wake, time] = [() => {}, () => 0];
  /** @type {Site | undefined} */
  let site;
  /** @type {State | undefined} */
  let lastState;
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
      lastState = state;
      showState(site, state);
    } else if (site?.line && lastState) {
      showState(site, withNothingFresh(lastState));
    }
    await new Promise((resolve) => {
      wake = () => resolve(undefined);
      setTimeout(resolve, lost ? 1000 : changed ? 0 : 120);
    });
  }
}

run();
