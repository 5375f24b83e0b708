// Building and updating elements. Text only ever becomes text nodes, so no name or note can be markup.

const SVG = "http://www.w3.org/2000/svg";

function build(element, classes, attributes, children) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else setAttribute(element, name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

/** `html("a.card.tile", {href}, "text", child)`. Children that are false or null are left out. */
export function html(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, attributes, children);
}

export function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, attributes, children);
}

/** False, null and undefined remove the attribute. */
export function setAttribute(element, name, value) {
  if (value === false || value == null) element.removeAttribute(name);
  else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

/** Touches the element only if something differs, so that a screen reader hears only news. */
export function setText(element, text, tone) {
  if (element.textContent !== String(text)) element.textContent = text;
  if (tone) setAttribute(element, "data-tone", tone);
}

export function options(pairs) {
  return pairs.map(([value, label]) => html("option", { value }, label));
}

export function labelled(label, control) {
  return html("label.above", {}, html("span", {}, label), control);
}

/** Keeps one part, `{element, update}`, for each item. Parts that stay are not rebuilt, and keep the focus. */
export class Keyed {
  parts = new Map();

  constructor(parent, keyOf, create) {
    Object.assign(this, { parent, keyOf, create });
  }

  update(items) {
    const wanted = new Map(items.map((item) => [this.keyOf(item), item]));
    for (const [key, part] of this.parts) {
      if (wanted.has(key)) continue;
      part.element.remove();
      this.parts.delete(key);
    }
    [...wanted].forEach(([key, item], place) => {
      if (!this.parts.has(key)) this.parts.set(key, this.create(item));
      const part = this.parts.get(key);
      const there = this.parent.children[place];
      if (there !== part.element) this.parent.insertBefore(part.element, there ?? null);
      part.update?.(item);
    });
  }
}

/** Fills a list a page at a time: a day's recording can have thousands of episodes. */
export function fillInPages(list, items, create, size = 100) {
  const addPage = (from) => {
    list.append(...items.slice(from, from + size).map((item) => html("li", {}, create(item))));
    const left = items.length - from - size;
    if (left <= 0) return;
    const showMore = () => {
      more.remove();
      addPage(from + size);
      list.children[from + size].firstChild.focus();
    };
    const more = html(
      "li",
      {},
      html("p.empty", {}, html("button", { onclick: showMore }, `Show more (${left})`)),
    );
    list.append(more);
  };
  list.replaceChildren();
  addPage(0);
}
