// The cab: the dial, the lamps, the doors, and speed over distance.
/** @import { Site, State, Train } from "./types.js" */
import { byId, fresh, html, label, path, show, words } from "./dom.js";

const MODES = /** @type {Record<string, string>} */ ({
  unlocated: "walking pace: position not known", full: "full supervision", override: "override: walking pace", reverse: "reversing",
});

/** @param {Site} site @param {State} state @param {number} index */
export function drawCab(site, state, index) {
  const train = site.trains[index];
  const [brake, cab] = [fresh(state, "brake", train.klv), fresh(state, "cab", train.klv)];
  const [wheel, doors] = [fresh(state, "odometer", train.sensor), fresh(state, "doors", train.doors)];
  const step = [1, 2, 5, 10, 20, 50].find((size) => train.max * 1.25 <= size * 9) ?? 50;
  const top = Math.ceil((train.max * 1.25) / step) * step;
  const target = brake && cab && brake.target < brake.limit ? brake.target : undefined;
  drawDial(top, step, wheel?.speed, cab?.permitted, target);
  drawPlot(site, state, train, index, top, step * 2);

  /** @param {string} name @param {boolean | undefined} on @param {string} tone */
  const lamp = (name, on, tone) => html("span", `lamp ${tone} ${on === undefined ? "stale" : on ? "on" : ""}`, `${on === undefined ? "?" : on ? "●" : "○"} ${name}`);
  show("lamps", [lamp("Alarm", brake?.alarm, "warn"), lamp("Brake", brake && brake.reason !== "none", "stop"), lamp("Ground fault", brake?.ground_fault, "warn")]);
  const isIsolated = brake?.reason === "start-up" && brake.alarm;
  byId("supervision").textContent = isIsolated ? "isolated: not supervised" : brake ? MODES[brake.mode] : "not heard";
  const closing = doors?.obstructed ? "obstructed" : doors?.assist ? "closing, assisted" : "not closed";
  const readings = [
    ["Permitted", cab && `${cab.permitted.toFixed(0)} km/h`],
    ["Target", cab && (target === undefined ? "none" : `${target === 0 ? "stop" : target + " km/h"} in ${cab.distance.toFixed(0)} m`)],
    ["Brake", brake && (brake.reason === "none" ? "off" : words(brake.reason))],
  ];
  if (train.doors !== null) readings.push(["Doors", doors && (doors.closed ? "closed" : doors.open ? "open" : closing) + (doors.bell ? ", bell ringing" : "")]);
  show("readings", readings.flatMap(([name, value]) => [html("dt", "", name ?? ""), html("dd", value ? "" : "stale", value ?? "not heard")]));
}

/** @param {number} top @param {number} step @param {number} [speed] @param {number} [permitted] @param {number} [target] */
function drawDial(top, step, speed, permitted, target) {
  /** @param {number} kmh @param {number} radius */
  const at = (kmh, radius) => {
    const angle = (Math.min(kmh / top, 1) * 1.5 + 0.75) * Math.PI;
    return [110 + radius * Math.cos(angle), 110 + radius * Math.sin(angle)].map((value) => Number(value.toFixed(1)));
  };
  const arc = (/** @type {number} */ to) => `M${at(0, 98)}A98 98 0 ${Number(to / top > 2 / 3)} 1 ${at(to, 98)}`;
  const parts = [path("faint", arc(top))];
  for (let kmh = 0; kmh <= top; kmh += step) {
    parts.push(path("", `M${at(kmh, 84)}L${at(kmh, 91)}`), label("", at(kmh, 72)[0], at(kmh, 72)[1] + 4, String(kmh)));
  }
  if (permitted !== undefined) parts.push(path("thick go", arc(permitted)), path("thick go", `M${at(permitted, 88)}L${at(permitted, 101)}`));
  if (target !== undefined) parts.push(path("solid warn", `M${at(target, 97)}L${at(target - top / 60, 108)}L${at(target + top / 60, 108)}z`));
  if (speed !== undefined) parts.push(path("thick ink", `M${at(speed, 40)}L${at(speed, 60)}M${at(speed, 82)}L${at(speed, 94)}`));
  parts.push(label("big ink", 110, 120, speed?.toFixed(0) ?? "?"), label("", 110, 138, speed === undefined ? "not heard" : "km/h"));
  show("dial", parts);
}

/** @param {Site} site @param {State} state @param {Train} train @param {number} index @param {number} top @param {number} step */
function drawPlot(site, state, train, index, top, step) {
  const position = fresh(state, "position", train.klv);
  const curve = train.curves.find((it) => position?.known && it.track === position.track && it.down === position.down) ?? train.curves[0];
  const go = ((fresh(state, "crossing", site.crossing?.id)?.go ?? 0) >> (curve.track * 2 + Number(curve.down))) & 1;
  // On a line, each point of the curve has its own signal ahead. One that is not heard is at halt.
  const hasGo = (/** @type {number} */ point) => (curve.signals ? (state.line?.signals[curve.signals[point] ?? -1] ?? "halt") !== "halt" : go);
  const inForce = curve.points.map((point, n) => [point[0], ...(hasGo(n) ? point.slice(1, 3) : point.slice(3))]);
  const [width, first, last] = [byId("plot").clientWidth, curve.points[0][0], curve.points[curve.points.length - 1][0]];
  const x = (/** @type {number} */ at) => 30 + ((at - first) / (last - first)) * (width - 36);
  const y = (/** @type {number} */ kmh) => 170 - (Math.min(kmh, top) / top) * 146;
  /** @param {number[][]} points @param {number} column */
  const line = (points, column) => points.map((point, n) => `${n ? "L" : "M"}${x(point[0]).toFixed(1)} ${y(point[column]).toFixed(1)}`).join("");

  const parts = [label("start", 0, 11, "km/h")];
  for (let kmh = 0; kmh <= top; kmh += step) parts.push(path("faint", `M30 ${y(kmh)}H${width}`), label("end", 24, y(kmh) + 4, String(kmh)));
  const apart = [10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3].find((size) => (size / Math.abs(last - first)) * width > 70) ?? 5e4;
  for (let at = Math.ceil(Math.min(first, last) / apart) * apart; at < Math.max(first, last); at += apart) {
    if (x(at) < width - 24) parts.push(label("", x(at), 186, at === 0 && site.crossing ? "road" : `${at} m`));
  }
  const trace = state.traces[index];
  const [styles, names] = [["dotted warn", "dashed stop", "train"], ["alarm", "brake", "speed"]];
  [line(inForce, 1), line(inForce, 2), line(trace, 1)].forEach((d, n) => {
    const left = width - 216 + n * 72;
    parts.push(path(styles[n], `${d}M${left} 7h20`), label("start", left + 25, 11, names[n]));
  });
  if (position?.known && trace.length > 0) parts.push(path("solid train", `M${x(trace[0][0])} ${y(trace[0][1]) - 4}l4 4l-4 4l-4 -4z`));
  show("plot", parts);
}
