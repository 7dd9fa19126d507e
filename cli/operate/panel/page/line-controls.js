// The demo's controls for each of a line's crossings and sections.
/** @import { Line, Site, State } from "./types.js" */
import { send, toggles } from "./controls.js";
import { byId, field, html } from "./dom.js";

/** @param {string} id @param {string} name @param {HTMLOptionElement[]} options */
function selector(id, name, options) {
  const select = html("select", "", ...options);
  select.id = id;
  select.ariaLabel = name;
  return select;
}

/** @param {Site} site @param {Line} line */
export function setUpLineControls(site, line) {
  byId("car").textContent = "Send a car to each road";
  byId("car").hidden = line.crossings.length === 0;
  byId("policy-label").hidden = true;
  byId("jam").hidden = true;
  line.crossings.forEach(({ name, gate }, crossing) => {
    const row = html("div", "row");
    // A policy says which train gets a go, so a crossing with no signals has no use for one.
    if (line.signals.some((signal) => signal.crossing === crossing)) {
      const options = [...byId("policy").children].map((option) => new Option(option.textContent ?? ""));
      const select = selector(`policy-${crossing}`, `Policy at ${name}`, options);
      select.onchange = () => send({ do: "policy", crossing, policy: field(select.id).value });
      row.append(select);
    }
    if (gate) {
      const button = html("button", "harm", "Jam the gate");
      button.id = `jam-${crossing}`;
      button.ariaLabel = `Jam the gate at ${name}`;
      toggles(button, (on) => ({ do: "jam", crossing, on }));
      row.append(button);
    }
    byId(`crossing-${crossing}`).after(row);
  });
  setUpResetKeys(site, line);
}

/** @param {Site} site @param {Line} line */
function setUpResetKeys(site, line) {
  const ofCrossings = line.crossings.flatMap(({ name, tracks }, crossing) => tracks.map((track) => ({
    name: `crossing ${name}${tracks.length > 1 ? `, track ${site.tracks[track].name}` : ""}`,
    control: { do: "reset-crossing", crossing, track },
  })));
  const ofSections = line.blocks.flatMap(({ node, sections }, block) => sections.map(({ name }, section) => ({
    name: `section ${name}${line.blocks.length > 1 ? ` at ${site.nodes[node].name}` : ""}`,
    control: { do: "reset-section", block, section },
  })));
  const keys = [...ofCrossings, ...ofSections];
  byId("key").append(...keys.map(({ name }, n) => new Option(name, String(n))));
  const work = (/** @type {boolean} */ walked) => send({ ...keys[Number(field("key").value)].control, walked });
  byId("reset").onclick = () => work(false);
  byId("walked").onclick = () => work(true);
  byId("keys").hidden = keys.length === 0;
}

/** @param {Line} line @param {State} state */
export function showLineControls(line, state) {
  for (const crossing of line.crossings.keys()) {
    document.getElementById(`jam-${crossing}`)?.setAttribute("aria-pressed", String(state.plant?.roads[crossing].jammed ?? false));
    const select = document.getElementById(`policy-${crossing}`);
    const policy = state.line?.crossings[crossing]?.policy;
    if (select && policy && document.activeElement !== select) field(select.id).value = policy;
  }
}
