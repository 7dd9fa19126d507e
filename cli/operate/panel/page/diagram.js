// The diagram of a whole line. Signals for up trains stand above their track, and the others below.
/** @import { Line, LineCrossing, Site, State, Track, TrackState } from "./types.js" */
import { piecesOf, scaleOf } from "./diagram-scale.js";
import { byId, fresh, label, message, path, show, svg } from "./dom.js";
import { arrow, readAspect, readRoad } from "./line-words.js";

/** One track's part of the diagram. Its rails are at height `y`.
 * @typedef {{ track: Track, number: number, x: (at: number) => number, y: number, below: number }} Row */

/** In pixels: the room above a track, and that below it with and without down trains. */
const ABOVE = 134;
const BELOW_WITH_DOWN_TRAINS = 106;
const BELOW = 54;
const AXIS = 22;
const LEAST_BETWEEN_PLACES = 52;
const LONGEST_NAME = 16;
/** How each state of a section is drawn. Where two nodes report on one section, the later here wins. */
const SECTION_STYLES = { clear: "thick go", defect: "thick dashed warn", unknown: "thick dotted stale", occupied: "thick warn", doubt: "thick dashed stop" };
/** The bar across each lamp, which tells its aspect without colour. */
const BARS = /** @type {Record<string, string>} */ ({ halt: "m-6 0h12", caution: "m-4 4l8 -8", go: "m0 -6v12", clear: "m0 -6v12" });

/** @param {string} name */
const shortened = (name) => ([...name].length > LONGEST_NAME ? [...name].slice(0, LONGEST_NAME - 1).join("") + "…" : name);

/** @param {Site} site @param {Line} line @param {State} state */
export function drawDiagram(site, line, state) {
  const { x, landmarks, width } = scaleOf(site, line, byId("line-frame").clientWidth);
  const parts = [];
  let top = 0;
  for (const [number, track] of site.tracks.entries()) {
    const row = { track, number, x, y: top + ABOVE, below: track.direction === "up" ? BELOW : BELOW_WITH_DOWN_TRAINS };
    parts.push(...drawRoads(line, state, row), ...drawRails(row), ...drawSections(line, state, row), ...drawSensors(state, row));
    parts.push(...drawRestrictions(row), ...drawSignals(line, state, row), ...drawTrains(site, state, row));
    top = row.y + row.below;
  }
  let lastLabelled = -Infinity;
  for (const at of landmarks) {
    if (x(at) - lastLabelled < LEAST_BETWEEN_PLACES) continue;
    lastLabelled = x(at);
    parts.push(path("", `M${x(at)} ${top + 2}v4`), label("", x(at), top + 18, `${at} m`));
  }
  byId("line").style.width = `${width}px`;
  byId("line").setAttribute("height", String(top + AXIS));
  show("line", parts);
}

/** @param {Row} row */
function drawRails({ track, x, y }) {
  const ways = { up: "→", down: "←", both: "↔" }[track.direction];
  const parts = [path("", `M${x(track.from)} ${y}H${x(track.to)}`)];
  parts.push(label("start ink", 0, y - ABOVE + 12, `${track.name} ${ways}${track.loop ? " (a loop: its two ends are one place)" : ""}`));
  for (const at of track.buffers) {
    const outward = at === track.from ? -1 : 1;
    parts.push(path("thick ink buffer", `M${x(at) + outward * 9} ${y - 10}h${-outward * 6}v20h${outward * 6}`));
  }
  if (track.loop) parts.push(label("ink", x(track.from) - 12, y + 4, "↻"), label("ink", x(track.to) + 12, y + 4, "↻"));
  return parts;
}

/** @param {Line} line @param {State} state @param {Row} row */
function drawSections(line, state, { track, number, x, y }) {
  const order = Object.keys(SECTION_STYLES);
  /** @type {Map<string, { from: number, to: number, occupancy: TrackState["occupancy"] | "unknown" }>} */
  const sections = new Map();
  for (const [position, block] of line.blocks.entries()) {
    if (block.track !== number) continue;
    block.sections.forEach(({ name, from, to }, n) => {
      const occupancy = state.line?.blocks[position]?.sections[n]?.occupancy ?? "unknown";
      if (order.indexOf(occupancy) >= order.indexOf(sections.get(name)?.occupancy ?? "clear")) sections.set(name, { from, to, occupancy });
    });
  }
  return [...sections.values()].flatMap((section) => piecesOf(track, section.from, section.to).flatMap(({ from, to }) => {
    const rail = path(`section ${SECTION_STYLES[section.occupancy]}`, `M${x(from) + 2} ${y}H${x(to) - 2}`);
    const sign = { clear: "", defect: "▲", unknown: "?", occupied: "●", doubt: "▲" }[section.occupancy];
    return sign ? [rail, label("ink haloed", (x(from) + x(to)) / 2, y + 4, sign)] : [rail];
  }));
}

/** The track's sensors and beacons. @param {State} state @param {Row} row */
function drawSensors(state, { track, x, y }) {
  const sensors = track.sensors.flatMap((sensor) => {
    const report = fresh(state, "detector", sensor.slot);
    const tone = !report ? "dotted" : report.active ? "solid warn" : "ink";
    if (sensor.from === sensor.to) return [path(tone, `M${x(sensor.from)} ${y + 5}l-5 9h10z`)];
    return piecesOf(track, sensor.from, sensor.to).map(({ from, to }) => path(tone, `M${x(from) + 2} ${y + 18}H${x(to) - 2}v3H${x(from) + 2}z`));
  });
  return [...sensors, ...track.beacons.map(({ at }) => path("solid", `M${x(at)} ${y + 23}l2 2l-2 2l-2 -2z`))];
}

/** One that holds both ways is drawn once, with no arrow. @param {Row} row */
function drawRestrictions({ track, x, y }) {
  return track.zones.flatMap((zone) => {
    const isBothWays = track.zones.some((other) => other.from === zone.to && other.to === zone.from && other.speed === zone.speed);
    if (isBothWays && zone.down) return [];
    const text = `${zone.speed} km/h${isBothWays || track.direction !== "both" ? "" : ` ${arrow(zone.down)}`}`;
    const height = zone.down ? y + 98 : y - 76;
    return piecesOf(track, zone.from, zone.to).flatMap(({ from, to }) => [
      path("warn", `M${x(from)} ${height + 4}v-4H${x(to)}v4`),
      label("warn", (x(from) + x(to)) / 2, height - 4, text),
    ]);
  });
}

/** @param {Line} line @param {State} state @param {Row} row */
function drawSignals(line, state, { number, x, y }) {
  return line.signals.flatMap((signal, n) => {
    if (signal.track !== number) return [];
    const aspect = state.line?.signals[n];
    const { tone } = readAspect(aspect);
    const cx = x(signal.at);
    const cy = signal.down ? y + 46 : y - 36;
    const parts = [
      path("", signal.down ? `M${cx} ${y + 4}V${cy - 8}` : `M${cx} ${y - 4}V${cy + 8}`),
      svg("circle", aspect ? `solid ${tone}` : "dotted", { cx, cy, r: 8 }),
      label(aspect ? tone : "", cx, signal.down ? cy + 21 : cy - 12, aspect?.toUpperCase() ?? "?"),
      label("ink", cx, signal.down ? cy + 33 : cy - 24, `${shortened(signal.name ?? "")} ${arrow(signal.down)}`),
    ];
    return aspect ? [...parts, path("cut", `M${cx} ${cy}${BARS[aspect]}`)] : parts;
  });
}

/** @param {Line} line @param {State} state @param {Row} row */
function drawRoads(line, state, row) {
  const { number, x, y, below } = row;
  return line.crossings.flatMap((crossing, n) => {
    if (!crossing.tracks.includes(number)) return [];
    const report = state.line?.crossings[n];
    const road = readRoad(report);
    const hasAlarm = report && report.alarm !== "none";
    const cx = x(crossing.at);
    const parts = [
      svg("rect", "tarmac", { x: cx - 11, y: y - 90, width: 22, height: 90 + below - 4 }),
      label("ink", cx, y - 107, shortened(crossing.name)),
      label(hasAlarm ? "stop" : road.tone, cx, y - 95, (hasAlarm ? "▲ " : "") + road.text),
      ...drawLightsAndGate(crossing, n, state, row),
    ];
    const hasCars = state.plant ? state.plant.roads[n].cars > 0 : report?.cars;
    return hasCars ? [...parts, svg("rect", "solid ink", { x: cx + 1, y: y - 58, width: 7, height: 13, rx: 3 })] : parts;
  });
}

/** @param {LineCrossing} crossing @param {number} position @param {State} state @param {Row} row */
function drawLightsAndGate(crossing, position, state, { x, y }) {
  const report = state.line?.crossings[position];
  const road = state.plant?.roads[position];
  const cx = x(crossing.at);
  if (!report && !road) return [label("", cx, y - 20, "?")];
  const isLit = report ? report.road !== "open" : !road?.open;
  const parts = [0, 1].map((lamp) => {
    const flashes = Math.floor(state.t * 2) % 2 === lamp;
    const lit = report?.road === "amber" ? "solid warn" : flashes ? "solid stop" : "stop";
    return svg("circle", isLit ? lit : "", { cx: cx - 5 + lamp * 10, cy: y - 66, r: 3.5 });
  });
  if (!crossing.gate) return parts;
  // On a real bus only the limit switches are known.
  const bySwitches = report?.down === report?.up ? 0.5 : Number(report?.down);
  const lowered = road?.gate ?? bySwitches;
  const angle = (lowered * Math.PI) / 2;
  for (const side of [-1, 1]) {
    const arm = `M${cx + side * 13} ${y + side * 24}l${(-side * 26 * Math.sin(angle)).toFixed(1)} ${(side * 22 * Math.cos(angle)).toFixed(1)}`;
    parts.push(path("thick ink", arm), path(`thick dashed ${lowered > 0 ? "stop" : ""}`, arm));
  }
  return parts;
}

/** Each train points the way that it faces. @param {Site} site @param {State} state @param {Row} row */
function drawTrains(site, state, { track, number, x, y }) {
  return trainsOf(site, state).flatMap((train) => {
    if (train.track !== number) return [];
    const way = train.down ? -1 : 1;
    const tone = `train ${train.isStale ? "stale" : ""}`;
    const head = x(Math.min(track.to, Math.max(track.from, train.head)));
    const body = piecesOf(track, train.head, train.head - way * train.length).map(({ from, to }) => {
      // The nose takes the last pixels before the head.
      const [left, right] = [x(from), x(to)].map((end) => (end === head ? end - way * 6 : end));
      return path(`solid ${tone}`, `M${left} ${y - 6}H${right}v12H${left}z`);
    });
    const nose = path(`solid ${tone}`, `M${head} ${y}l${-way * 6} -6h${-way * 6}v12h${way * 6}z`);
    const name = shortened(train.name) + (train.isStale ? " ?" : "") + (train.isOutdated ? " ▲ outdated map" : "");
    const isNearEnd = x(track.to) - head < 70;
    const anchor = isNearEnd ? "end" : head - x(track.from) < 70 ? "start" : "";
    return [...body, nose, label(`${train.isOutdated ? "stop" : tone} ${anchor} haloed`, head - way * 10, y - 11, name)];
  });
}

/** In the demo, where the trains are. Otherwise, where they say that they are. @param {Site} site @param {State} state */
function trainsOf(site, state) {
  if (state.plant) {
    return state.plant.trains.map((train) => {
      const unit = train.unit === null ? undefined : site.trains[train.unit];
      const isOutdated = Boolean(fresh(state, "position", unit?.klv)?.map_outdated);
      return { ...train, name: unit?.name ?? String(train.number), isStale: false, isOutdated };
    });
  }
  return site.trains.flatMap(({ name, length, klv }) => {
    const report = message(state, "position", klv);
    if (!report?.known) return [];
    return [{ name, length, track: report.track, head: report.at, down: report.down, isStale: report.stale, isOutdated: Boolean(report.map_outdated) }];
  });
}
