// Small helpers. All text goes in as text nodes, so a name from the site file is never markup.
/** @import { Messages, State } from "./types.js" */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} tag @param {string} classes @param {...(Node | string)} children */
export function html(tag, classes, ...children) {
  const element = document.createElement(tag);
  element.className = classes;
  element.append(...children);
  return element;
}

/** @param {string} tag @param {string} classes @param {Record<string, number | string>} attributes @param {string} [text] */
export function svg(tag, classes, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries({ class: classes, ...attributes })) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/** @param {string} classes @param {string} d */
export const path = (classes, d) => svg("path", classes, { d });

/** @param {string} classes @param {number} x @param {number} y @param {string} text */
export const label = (classes, x, y, text) => svg("text", classes, { x, y }, text);

/**
 * Replaces an element's children only if they differ, so that scrolling and selection survive.
 * @param {string} id @param {Element[]} children
 */
export function show(id, children) {
  const old = byId(id).children;
  if (old.length !== children.length || children.some((child, n) => !child.isEqualNode(old[n]))) byId(id).replaceChildren(...children);
}

/**
 * A message's last state, if it has ever been heard.
 * @template {keyof Messages} K @param {State} state @param {K} kind @param {number | null | undefined} slot
 */
export const message = (state, kind, slot) =>
  /** @type {(Messages[K] & { stale: boolean }) | undefined} */ (state.messages[`${kind}/${slot}`]);

/**
 * The same, but only while it is fresh.
 * @template {keyof Messages} K @param {State} state @param {K} kind @param {number | null | undefined} slot
 */
export const fresh = (state, kind, slot) => (message(state, kind, slot)?.stale ? undefined : message(state, kind, slot));

/** @param {string} word */
export const words = (word) => word.replaceAll("-", " ");
