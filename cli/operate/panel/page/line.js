// A site that is no line: its tracks, sensors, beacons, signals, trains and the road.
/** @import { Site, State, Track } from "./types.js" */
import { byId, fresh, html, label, message, path, show, svg, words } from "./dom.js";

const ROW = 110;
const VERGE = 46;
const LETTERS = /** @type {Record<string, string>} */ ({ TIV_D: "D", TIV_E: "E", TIV_A: "A", FLTV: "F", signal: "S" });
const ORDINARY = ["clear", "approaching", "occupied", "departing", "waiting", "locked"];

/** @param {Site} site @param {State} state */
export function drawLine(site, state) {
  const width = byId("line").clientWidth;
  const height = site.tracks.length * ROW + VERGE * 2 - 16;
  // Most happens near the road, so the scale is stretched there.
  const warp = (/** @type {number} */ at) => Math.sign(at) * Math.abs(at) ** (site.crossing ? 0.6 : 1);
  const low = warp(Math.min(...site.tracks.map((track) => track.from)));
  const high = warp(Math.max(...site.tracks.map((track) => track.to)));
  const x = (/** @type {number} */ at) => Math.round(10 + ((warp(at) - low) / (high - low)) * (width - 20));
  const tracks = site.tracks.flatMap((track, n) => drawTrack(site, state, track, n, x, VERGE + n * ROW + 50));
  byId("line").setAttribute("height", String(height));
  show("line", [...drawRoad(site, state, x(0), height), ...tracks]);
  showStates(site, state);
}

/** @param {Site} site @param {State} state @param {number} x @param {number} height */
function drawRoad(site, state, x, height) {
  if (!site.crossing) return [];
  const crossing = fresh(state, "crossing", site.crossing.id);
  const parts = [svg("rect", "tarmac", { x: x - 15, y: 0, width: 30, height })];
  const lit = crossing ? crossing.road !== "open" : state.plant?.open === false;
  // On a real bus only the limit switches are known.
  const gate = state.plant?.gate ?? (crossing?.down ? 1 : crossing?.up ? 0 : 0.5);
  for (const [side, y] of [[-1, 30], [1, height - 30]]) {
    const [pivot, angle] = [x + side * 19, (gate * Math.PI) / 2];
    const arm = `M${pivot} ${y}l${(-side * 36 * Math.sin(angle)).toFixed(1)} ${(side * 27 * Math.cos(angle)).toFixed(1)}`;
    const tone = !state.plant && !crossing ? "stale" : gate > 0 ? "stop" : "";
    if (site.crossing.gate) parts.push(path("thick ink " + (tone === "stale" ? tone : ""), arm), path("thick dashed " + tone, arm));
    for (const lamp of [0, 1]) {
      const flash = Math.floor(state.t * 2) % 2 === lamp;
      const on = lit && (crossing?.road === "amber" ? "solid warn" : flash ? "solid stop" : "stop");
      parts.push(svg("circle", on || "", { cx: pivot + side * (13 + lamp * 13), cy: y, r: 4.5 }));
    }
  }
  const cars = state.plant?.cars ?? Number(fresh(state, "cars", site.crossing.cars)?.waiting ?? 0);
  if (cars > 0) {
    parts.push(svg("rect", "solid ink", { x: x + 2, y: 5, width: 9, height: 16, rx: 3 }));
    parts.push(label("start ink", x + 20, 17, state.plant ? `${cars} waiting` : "cars waiting"));
  }
  return parts;
}

/** @param {Site} site @param {State} state @param {Track} track @param {number} number @param {(at: number) => number} x @param {number} y */
function drawTrack(site, state, track, number, x, y) {
  const report = fresh(state, "track", number);
  const arrow = { up: "→", down: "←", both: "↔" }[track.direction];
  const parts = [path("", `M${x(track.from)} ${y}H${x(track.to)}`), label("start", 10, y - 38, `${track.name} ${arrow}`)];
  if (track.sensors.length > 0) {
    const tone = !report ? "dashed stale" : !ORDINARY.includes(report.state) ? "dashed stop" : report.state === "clear" ? "" : "warn";
    parts.push(path("thick " + tone, `M${x(track.sensors[0].from)} ${y}H${x(track.sensors[track.sensors.length - 1].to)}`));
  }
  let free = -Infinity;
  for (const sensor of track.sensors) {
    const tone = fresh(state, "detector", sensor.slot)?.active ? "solid warn" : fresh(state, "detector", sensor.slot) ? "ink" : "dotted";
    const [from, to] = [x(sensor.from), x(sensor.to)];
    parts.push(path(tone, from === to ? `M${from} ${y + 5}l-5 9h10z` : `M${from + 2} ${y + 9}H${to - 2}v4H${from + 2}z`));
    if (from - 22 > free) parts.push(label("", from, y + 46, `${sensor.from} m`));
    free = from - 22 > free ? from + 22 : free;
  }
  free = -Infinity;
  for (const beacon of track.beacons) {
    parts.push(path("solid", `M${x(beacon.at)} ${y + 16}l3 3l-3 3l-3 -3z`));
    if (LETTERS[beacon.kind] && x(beacon.at) > free) parts.push(label("", x(beacon.at), y + 33, LETTERS[beacon.kind]));
    free = LETTERS[beacon.kind] ? x(beacon.at) + 8 : free;
  }
  for (const zone of track.zones) {
    const [from, to, top] = [x(zone.from), x(zone.to), y - (zone.down && track.direction === "both" ? 38 : 22)];
    parts.push(path("warn", `M${from} ${top + 4}v-4H${to}v4`), label("warn", (from + to) / 2, top - 3, `${zone.speed} km/h`));
  }
  const crossing = fresh(state, "crossing", site.crossing?.id);
  track.signals.forEach((at, down) => {
    if (at === null) return;
    const [go, cx] = [((crossing?.go ?? 0) >> (number * 2 + down)) & 1, x(at) + (down ? 12 : -12)];
    const tone = !crossing ? "dotted" : go ? "solid go" : "solid stop";
    parts.push(path("", `M${x(at)} ${y - 4}v-27H${cx + (down ? -8 : 8)}`), svg("circle", tone, { cx, cy: y - 31, r: 8 }));
    parts.push(path("cut", go ? `M${cx} ${y - 37}v12` : `M${cx - 6} ${y - 31}h12`));
    parts.push(label(crossing ? tone : "", cx, y - 43, !crossing ? "?" : go ? "GO" : "HALT"));
  });
  for (const train of trainsOn(site, state, number)) {
    const [head, way] = [x(train.head), train.down ? -1 : 1];
    const length = Math.max(12, Math.abs(head - x(train.head - way * train.length)));
    parts.push(path("solid train " + train.tone, `M${head} ${y}l${-way * 6} -6h${-way * (length - 6)}v12h${way * (length - 6)}z`));
    parts.push(label("train " + train.tone, head - (way * length) / 2, y - 10, train.name));
  }
  return parts;
}

/** In the demo, where the trains are. Otherwise, where they say that they are. @param {Site} site @param {State} state @param {number} track */
function trainsOn(site, state, track) {
  if (state.plant) {
    const here = state.plant.trains.filter((train) => train.track === track);
    return here.map((train) => ({ ...train, tone: "", name: train.unit === null ? String(train.number) : site.trains[train.unit].name }));
  }
  return site.trains.flatMap((train) => {
    const at = message(state, "position", train.klv);
    return at?.known && at.track === track ? [{ ...train, head: at.at, down: at.down, tone: at.stale ? "stale" : "" }] : [];
  });
}

/** @param {Site} site @param {State} state */
function showStates(site, state) {
  if (!site.crossing) return;
  const crossing = fresh(state, "crossing", site.crossing.id);
  const tags = [html("span", "tag stop", "✕ crossing not heard")];
  if (crossing) {
    tags[0] = html("span", "tag " + (crossing.road === "open" ? "go" : "warn"), `road ${crossing.road}`);
    tags.push(html("span", "tag", words(crossing.policy)));
    if (crossing.alarm !== "none") tags.unshift(html("span", "tag stop", `▲ ${words(crossing.alarm)}`));
  }
  show("road", tags);
  show("tracks", site.tracks.map((track, number) => {
    const report = fresh(state, "track", number);
    const doubt = report && !ORDINARY.includes(report.state);
    const text = report ? `${doubt ? "▲ in doubt: " : ""}${words(report.state)}${report.holds_gate ? ", holds the gate" : ""}` : "not known";
    const sweep = report?.awaits_sweep ? "; reset, and waits for a train to sweep it" : "";
    const condition = report?.condition_low ? "; a condition keeps a signal at halt" : "";
    return html("li", doubt ? "stop" : report ? "" : "stale", html("b", "", track.name), text + sweep + condition);
  }));
}
