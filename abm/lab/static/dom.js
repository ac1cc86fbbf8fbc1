// Elements are built one by one, so that text from a scenario or an address is never read as markup.

function filledIn(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  return refill(element, ...children);
}

/** Replace an element's children. Lists are opened, and what is empty or false is left out. */
function refill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** `html("p.note", {role: "status"}, "text")` is a paragraph of the class abm-note. */
function html(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.map((name) => `abm-${name}`));
  return filledIn(element, attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filledIn(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function button(label, onclick, selector = "button") {
  return html(selector, { type: "button", onclick }, label);
}

/** An entry of a legend. The marks are classes in lab.css. */
function key(label, colour, mark = "dot", shape = 0) {
  const glyph = shape && mark === "dot" ? html("b", { style: `color:${colour}` }, `${shapeOf(shape).glyph} `) : null;
  return html("span", {}, glyph || html(`i.${mark}`, { style: `color:${colour}` }), label);
}

function legend(...keys) {
  return html("div.legend", {}, keys);
}

// Each predator species has a shape: an outline around (0, 0), of about radius 1.
const SHAPES = [
  { glyph: "●", path: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z" },
  { glyph: "■", path: "M-.9-.9h1.8v1.8h-1.8z" },
  { glyph: "▲", path: "M0-1.2L1.2 .9h-2.4z" },
  { glyph: "◆", path: "M0-1.25L1.25 0L0 1.25L-1.25 0z" },
];
const INK = "#1f2933";
const GREY = "#7b8794";

function shapeOf(rank = 0) {
  return SHAPES[rank % SHAPES.length];
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

function readable(number) {
  return (Math.abs(number) >= 100 ? WHOLE : THREE_DIGITS).format(number);
}

function spanOf(time, scene) {
  const figure = readable(time);
  return `${figure} ${figure === "1" ? scene.unit || "time unit" : scene.units}`;
}

function fromBase64(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

function saveFile(name, content) {
  const link = html("a", { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
