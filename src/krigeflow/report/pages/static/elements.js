// Elements are built, never parsed from text, so that a name from a survey cannot become markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);
const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
const BY_NAME = new Intl.Collator(undefined, { numeric: true }).compare;
const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);

/** A number with the decimals that show a difference of `step`. */
function spellNumber(value, step) {
  if (!(step > 0)) return String(Number(value.toPrecision(6)));
  const decimals = Math.max(0, Math.ceil(-Math.log10(step)));
  return decimals > 7 ? value.toExponential(2) : value.toFixed(decimals);
}
