// The words and colours for a line's states, which its diagram and its lists share.
/** @import { CrossingState, Line, LineSignal, Site, State, TrackState } from "./types.js" */
import { words } from "./dom.js";

/** @typedef {{ tone: string, text: string }} Reading */

/** @type {Reading} */
export const NOT_KNOWN = { tone: "stale", text: "not known" };

/** @type {Record<string, Reading>} */
const LOCKS = {
  unknown: { tone: "stop", text: "▲ single line: direction not known" },
  free: { tone: "", text: "single line free" },
  up: { tone: "warn", text: "single line locked for up trains →" },
  down: { tone: "warn", text: "single line locked for down trains ←" },
  releasing: { tone: "warn", text: "single line releasing" },
};
const ASPECT_TONES = /** @type {Record<string, string>} */ ({ halt: "stop", caution: "warn", go: "go", clear: "go" });

/** @param {boolean} down */
export const arrow = (down) => (down ? "←" : "→");

/** @param {string | null | undefined} aspect @returns {Reading} */
export const readAspect = (aspect) => (aspect ? { tone: ASPECT_TONES[aspect], text: aspect } : NOT_KNOWN);

/** @param {string | undefined} lock @returns {Reading} */
export const readLock = (lock) => LOCKS[lock ?? ""] ?? { tone: "stale", text: "? single line's lock not heard" };

/** @param {CrossingState | null | undefined} crossing @returns {Reading} */
export function readRoad(crossing) {
  if (!crossing) return { tone: "stop", text: "✕ not heard" };
  return { tone: crossing.road === "open" ? "go" : "warn", text: `road ${crossing.road}` };
}

/** What the limit switches say. @param {CrossingState | null | undefined} crossing @returns {Reading} */
export function readGate(crossing) {
  if (!crossing) return NOT_KNOWN;
  if (crossing.down && crossing.up) return { tone: "stop", text: "▲ both up and down" };
  return { tone: "", text: crossing.down ? "down" : crossing.up ? "up" : "between its switches" };
}

/** A crossing's track, or a block section. @param {TrackState | null | undefined} report @returns {Reading} */
export function readTrack(report) {
  if (!report) return NOT_KNOWN;
  const state = words(report.state);
  const { tone, text } = {
    clear: { tone: "go", text: state },
    defect: { tone: "warn", text: `▲ clear, with a defect: ${state}` },
    occupied: { tone: "warn", text: state },
    doubt: { tone: "stop", text: `▲ in doubt: ${state}` },
  }[report.occupancy];
  const sweep = report.awaits_sweep ? "; reset, and waits for a train to sweep it" : "";
  const condition = report.condition_low ? "; a condition keeps a signal at halt" : "";
  return { tone, text: text + sweep + condition };
}

/** @param {Site} site @param {LineSignal} signal */
export function signalName(site, signal) {
  if (signal.name !== null) return `${signal.name} ${arrow(signal.down)}`;
  return `Signal ${arrow(signal.down)}${site.tracks.length > 1 ? ` on ${site.tracks[signal.track].name}` : ""}`;
}

/** The report of each block node with a single line. @param {Line} line @param {State} state */
export const locksOf = (line, state) =>
  line.blocks.flatMap((block, n) => (block.single_line ? [{ track: block.track, ...readLock(state.line?.blocks[n]?.lock) }] : []));
