// A line's state in words: a card for each crossing, for each block node, and for the trains.
/** @import { Line, Site, State, Train } from "./types.js" */
/** @import { Reading } from "./line-words.js" */
import { byId, fresh, html, message, show, words } from "./dom.js";
import { NOT_KNOWN, arrow, locksOf, readAspect, readGate, readRoad, readTrack, signalName } from "./line-words.js";

/** A card's list has the id `id`. @param {string} id @param {string} title */
function card(id, title) {
  const list = html("dl", "");
  list.id = id;
  return html("article", "", html("h3", "", title), list);
}

/** @param {string} name @param {Reading} reading */
const entry = (name, { tone, text }) => [html("dt", "", name), html("dd", tone, text)];

/** @param {Site} site @param {Line} line */
export function setUpCards(site, line) {
  byId("line").ariaLabel = "The line, with its crossings, signals, sections and trains";
  byId("tracks").hidden = true;
  byId("crossings").append(...line.crossings.map(({ name }, n) => card(`crossing-${n}`, `Crossing ${name}`)));
  byId("blocks").append(...line.blocks.map(({ node }, n) => card(`block-${n}`, `Sections of ${site.nodes[node].name}`)));
  if (site.trains.length > 0) byId("blocks").append(card("trains", "What the trains report"));
}

/** @param {Site} site @param {Line} line @param {State} state */
export function showCards(site, line, state) {
  const trackName = (/** @type {number} */ track) => (site.tracks.length > 1 ? `${site.tracks[track].name}: ` : "");
  const locks = locksOf(line, state).map(({ track, tone, text }) => html("span", `tag ${tone}`, trackName(track) + text));
  show("road", [...site.trains.flatMap((train) => warningsOf(state, train)), ...locks]);
  for (const position of line.crossings.keys()) show(`crossing-${position}`, crossingEntries(site, line, state, position));
  line.blocks.forEach(({ sections }, position) => {
    const reports = state.line?.blocks[position]?.sections;
    show(`block-${position}`, sections.flatMap(({ name }, n) => entry(name, readTrack(reports?.[n]))));
  });
  if (site.trains.length > 0) show("trains", site.trains.flatMap((train) => entry(train.name, readTrain(site, state, train))));
}

/** A train with no position cannot be drawn, so it is named above the diagram. @param {State} state @param {Train} train */
function warningsOf(state, train) {
  const report = fresh(state, "position", train.klv);
  const warnings = [];
  if (report?.map_outdated) warnings.push(html("span", "tag stop", `▲ ${train.name}: outdated map`));
  if (report && !report.known) warnings.push(html("span", "tag warn", `${train.name}: position not known`));
  return warnings;
}

/** @param {Site} site @param {Line} line @param {State} state @param {number} position */
function crossingEntries(site, line, state, position) {
  const crossing = line.crossings[position];
  const report = state.line?.crossings[position];
  const entries = entry("State", readRoad(report));
  if (report && report.alarm !== "none") entries.push(...entry("Alarm", { tone: "stop", text: `▲ ${words(report.alarm)}` }));
  if (crossing.gate) entries.push(...entry("Gate", readGate(report)));
  crossing.tracks.forEach((track, n) => entries.push(...entry(`Track “${site.tracks[track].name}”`, readTrack(report?.tracks[n]))));
  line.signals.forEach((signal, n) => {
    if (signal.crossing === position) entries.push(...entry(signalName(site, signal), readAspect(state.line?.signals[n])));
  });
  entries.push(...entry("Policy", report ? { tone: "", text: words(report.policy) } : NOT_KNOWN));
  return entries;
}

/** @param {Site} site @param {State} state @param {Train} train @returns {Reading} */
function readTrain(site, state, train) {
  const report = message(state, "position", train.klv);
  if (!report) return { tone: "stale", text: "not heard" };
  const track = site.tracks[report.track];
  const facts = report.map_outdated ? ["▲ outdated map"] : [];
  if (report.known && track) {
    facts.push(`at ${report.at.toFixed(0)} m${site.tracks.length > 1 ? ` on ${track.name}` : ""}`);
    facts.push(`facing ${report.down ? "down" : "up"} ${arrow(report.down)}`);
  } else {
    facts.push("position not known");
  }
  if (report.at_buffer) facts.push("at the buffer stop");
  if (report.needs_road) facts.push("asks for the road");
  if (report.stale) return { tone: "stale", text: `not heard; it last said: ${facts.join(", ")}` };
  return { tone: report.map_outdated ? "stop" : report.known ? "" : "warn", text: facts.join(", ") };
}
