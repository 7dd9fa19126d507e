// The driver's display: speed, limit and distance. A figure that may be old is never shown.
/** @import { DriverView } from "./types.js" */
import { byId, html } from "./dom.js";

const ASK_EVERY_MS = 150;
/** An answer that takes longer than this is out of date. */
const PATIENCE_MS = 700;
const NO_FIGURE = "–";

/** @param {string} advice @returns {DriverView} */
const blank = (advice) => ({ name: "Speed", speed: null, limit: null, target: null, tone: "stop", advice });

/** A slow train's speed needs its tenths. @param {number | null} kmh @param {(value: number) => number} round */
function speedText(kmh, round) {
  if (kmh === null) return NO_FIGURE;
  const tenths = Math.round(kmh * 10);
  return tenths < 200 ? (tenths / 10).toFixed(1) : String(round(tenths / 10));
}

/** @param {DriverView["target"]} target */
function targetText(target) {
  if (target === null) return "Ahead";
  return target.speed === 0 ? "Stop in" : `${speedText(target.speed, Math.floor)} km/h in`;
}

/** Each figure is rounded to the side that makes the driver slow down. @param {DriverView} view */
function showTrain(view) {
  document.body.className = view.tone;
  if (byId("advice").textContent !== view.advice) byId("advice").textContent = view.advice;
  byId("name").textContent = view.name;
  byId("speed").textContent = speedText(view.speed, Math.ceil);
  byId("limit").textContent = speedText(view.limit, Math.floor);
  byId("target").textContent = targetText(view.target);
  byId("distance").textContent = view.target ? String(Math.floor(view.target.distance)) : NO_FIGURE;
}

/** @param {DriverView[]} trains */
function offerTrains(trains) {
  byId("display").hidden = true;
  byId("trains").hidden = false;
  for (const train of trains) {
    const link = html("a", "", train.name);
    link.setAttribute("href", `?train=${encodeURIComponent(train.name)}`);
    byId("trains").append(link);
  }
}

/** @returns {Promise<DriverView[] | null>} */
async function askForTrains() {
  const time = new URLSearchParams(location.search).get("t");
  try {
    const response = await fetch(time ? `cab.json?t=${Number(time)}` : "cab.json", { signal: AbortSignal.timeout(PATIENCE_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function run() {
  const wanted = new URLSearchParams(location.search).get("train")?.toLowerCase();
  for (;;) {
    const trains = await askForTrains();
    if (trains && trains.length > 1 && !wanted) return offerTrains(trains);
    const train = trains?.find((one) => !wanted || one.name.toLowerCase() === wanted);
    showTrain(train ?? blank(trains ? "This site has no such train." : "No connection. Drive by the lamps."));
    await new Promise((resolve) => setTimeout(resolve, ASK_EVERY_MS));
  }
}

// A phone stops a page's timers while it is out of sight.
document.addEventListener("visibilitychange", () => showTrain(blank("Connecting.")));
run();
