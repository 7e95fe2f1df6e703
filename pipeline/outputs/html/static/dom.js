// Builds elements. Text only ever enters the page as text nodes and attribute values, so it stays text.
"use strict";

/** el("p.note", {title: "…"}, "text", child, …). Children that are null or false are left out. */
function el(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const isSvg = tag === "svg" || tag === "path";
  const node = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  for (const part of parts.flat(Infinity)) {
    if (part == null || part === false) continue;
    if (part.constructor !== Object) node.append(part);
    else for (const [name, value] of Object.entries(part)) node.setAttribute(name, value);
  }
  return node;
}

/** Makes `parts` the content of `node`. What has not changed stays, with its focus, selection and scrolling. */
function show(node, ...parts) {
  patch(node, el("div", parts));
}

function patch(node, wanted) {
  const [olds, news] = [[...node.childNodes], [...wanted.childNodes]];
  olds.slice(news.length).forEach((old) => old.remove());
  news.forEach((fresh, index) => {
    const old = olds[index];
    if (!old) node.append(fresh);
    else if (old.isEqualNode(fresh)) return;
    else if (old.cloneNode().isEqualNode(fresh.cloneNode())) patch(old, fresh);
    else old.replaceWith(fresh);
  });
}

const badge = (tone, text) => el(`span.badge.${tone}`, text);
const note = (...parts) => el("p.note", parts);

/** `columns` holds [title, cell of a row, class]. On a phone each row becomes a block, with its titles. */
function table(columns, rows) {
  const head = columns.map(([title, , kind = ""]) => el(`th.${kind}`, title));
  const cells = (row) =>
    columns.map(([title, cell, kind = ""]) => el(`td.${kind}`, { "data-title": title }, cell(row)));
  const body = rows.map((row) => el("tr", cells(row)));
  return el("div.scroll", el("table.stacked", el("thead", el("tr", head)), el("tbody", body)));
}

/** A row of buttons of which one is pressed. `options` holds [value, label]. */
function choice(label, options, value, onChoose) {
  const buttons = options.map(([option, text]) => {
    const button = el("button", { type: "button", "aria-pressed": option === value }, text);
    button.onclick = () => {
      buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
      onChoose(option);
    };
    return button;
  });
  return el("div.choice", { role: "group", "aria-label": label }, buttons);
}
