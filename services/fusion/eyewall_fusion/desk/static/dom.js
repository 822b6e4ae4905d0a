// The only way in which the page is built. A string always becomes a text node, never markup.

export const $ = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `el("td.number.stale", "text", node)`; a plain object first sets properties. Absent children are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) Object.assign(node, children.shift());
  node.append(...present(children));
  return node;
}

/** Replaces the children only if they differ, which keeps the reader's selection and focus. */
export function fill(node, ...children) {
  const fresh = el("div", present(children));
  const old = node.childNodes;
  const same = fresh.childNodes.length === old.length && [...fresh.childNodes].every((c, i) => c.isEqualNode(old[i]));
  if (!same) node.replaceChildren(...fresh.childNodes);
}

export const table = (header, rows) => [
  el(
    "thead",
    el(
      "tr",
      header.map((text) => el("th", text)),
    ),
  ),
  el("tbody", rows),
];
