// The demo's controls, and a log's.
/** @import { Site, State } from "./types.js" */
import { byId, field, fresh, html } from "./dom.js";

/** Controls go one after another, so that a button cannot be let go before it is pressed. */
let sending = Promise.resolve();

/** @param {Record<string, unknown>} control */
export function send(control) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(control) };
  sending = sending.then(() => fetch("control", request)).then(() => undefined, () => undefined);
}

/** @param {string} selector */
const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);

/** @param {HTMLElement} button @param {(on: boolean) => Record<string, unknown>} control */
export function toggles(button, control) {
  button.onclick = () => send(control(button.ariaPressed !== "true"));
}

/** @param {Site} site */
export function setUpDemo(site) {
  const train = () => Number(field("train").value);
  site.nodes.forEach((node, index) => {
    const button = html("button", "harm crash", "Kill");
    button.ariaLabel = `Kill ${node.name}`;
    toggles(button, (on) => ({ do: "crash", node: index, on }));
    byId("nodes").children[index].append(html("td", "", button));
  });
  site.tracks.forEach(({ name, ways_in }, track) => {
    for (const { down } of ways_in) {
      const button = html("button", "", `Send a train${site.tracks.length > 1 ? ` on ${name}` : ""} ${down ? "←" : "→"}`);
      button.onclick = () => send({ do: "send", track, down });
      byId("send").append(button);
    }
  });
  toggles(byId("jam"), (on) => ({ do: "jam", on }));
  toggles(byId("cut"), (on) => ({ do: "cut", on }));
  byId("car").onclick = () => send({ do: "car" });
  byId("policy").onchange = () => send({ do: "policy", policy: field("policy").value });
  byId("hand-back").onclick = () => send({ do: "hand-back" });
  for (const button of all("[data-lever]")) button.onclick = () => send({ do: "lever", train: train(), lever: button.dataset.lever });
  for (const button of all("[data-button]")) {
    let held = false;
    const hold = (/** @type {boolean} */ down) => {
      if (held !== down) send({ do: "button", train: train(), button: button.dataset.button, down });
      held = down;
    };
    button.onpointerdown = () => hold(true);
    button.onkeydown = (event) => hold(held || [" ", "Enter"].includes(event.key));
    button.onpointerup = button.onpointerleave = button.onkeyup = button.onblur = () => hold(false);
  }
  for (const part of all(".demo")) part.hidden = false;
}

/** @param {Site} site @param {State} state */
export function showDemo(site, state) {
  const { plant } = state;
  if (!plant) return;
  const lever = plant.hands?.train === Number(field("train").value) ? plant.hands.lever : undefined;
  for (const button of all("[data-lever]")) button.ariaPressed = String(button.dataset.lever === lever);
  all(".crash").forEach((button, node) => (button.ariaPressed = String(plant.crashed[node])));
  byId("hand-back").ariaPressed = String(lever === undefined);
  byId("jam").ariaPressed = String(plant.jammed);
  byId("cut").ariaPressed = String(plant.cut);
  const policy = fresh(state, "crossing", site.crossing?.id)?.policy;
  if (policy && document.activeElement !== byId("policy")) field("policy").value = policy;
}

/** The signs of a story's lines, which do not rely on colour. */
export const SIGNS = /** @type {Record<string, string>} */ ({ fault: "▲", intervention: "■", capture: "◇", overrun: "◇" });

/**
 * Returns a function that gives the time to show.
 * @param {Site} site @param {() => void} changed
 */
export function setUpReplay(site, changed) {
  // The log was at `time` at the moment `since`, and runs on from there at `speed`; 0 is paused.
  let [time, since, speed] = [0, 0, 0];
  const now = () => Math.min(site.duration, time + ((performance.now() - since) / 1000) * speed);
  /** @param {number} to @param {boolean} playing */
  const go = (to, playing = speed > 0) => {
    [time, since, speed] = [Math.max(0, Math.min(site.duration, to)), performance.now(), playing ? Number(field("speed").value) : 0];
    byId("play").textContent = playing ? "Pause" : "Play";
    changed();
  };
  byId("replay").hidden = false;
  field("scrub").max = String(site.duration);
  byId("scrub").oninput = () => go(Number(field("scrub").value));
  byId("speed").onchange = () => go(now());
  byId("play").onclick = () => go(now() >= site.duration ? 0 : now(), speed === 0);
  byId("back").onclick = () => go(now() - 1, false);
  byId("forward").onclick = () => go(now() + 1, false);
  byId("previous").onclick = () => go(site.marks.findLast((mark) => mark.t < now())?.t ?? 0, false);
  byId("next").onclick = () => go(site.marks.find((mark) => mark.t > now())?.t ?? site.duration, false);
  for (const mark of site.marks) {
    const sign = html("span", mark.level, SIGNS[mark.level]);
    sign.style.left = `${(mark.t / site.duration) * 100}%`;
    sign.title = `${mark.node ?? ""} ${mark.text}`;
    sign.onclick = () => go(mark.t, false);
    byId("marks").append(sign);
  }
  return () => {
    if (now() >= site.duration && speed > 0) go(site.duration, false);
    field("scrub").value = String(now());
    return now();
  };
}
