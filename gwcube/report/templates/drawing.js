// What maps and charts share. Text only ever goes in through textContent.
const INK = "#3d4852", RED = "#c1121f", ORANGE = "#d55e00", WATER = "#0b6fb8", YELLOW = "#ffd84d";
const DASHES = ["6 4", "1.5 3", "8 3 1.5 3"];
const BELOW_LIMIT = 1, ABOVE_LIMIT = 2, EXCEEDS = 4, UNDECIDED = 8, BOUNDS_PLUME = 16, LIMIT_ASSUMED = 16; // a sample's flags, written as one digit of base 36
const shared = JSON.parse(document.getElementById("shared").textContent);
const blankSvg = Object.assign(document.createElement("div"), { innerHTML: "<svg></svg>" }).firstChild;

function add(parent, tag, attributes = {}, text = null) {
  const space = tag === "svg" ? blankSvg.namespaceURI : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  if (text !== null) element.textContent = text;
  return element;
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const formatter = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 10 });
const written = (value) => formatter.format(value);
const result = (value, flag) => (flag & BELOW_LIMIT && !value ? "ND" : ["", "<", ">"][flag & 3] + written(value));
const through = (points) => points.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
const triangle = (x, y, size) => `${x - size},${y - 0.8 * size} ${x + size},${y - 0.8 * size} ${x},${y + size}`;

// The greatest of 1, 2 and 5 times a power of ten that is no greater than a value.
function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((digit) => digit === 1 || digit * power <= value);
}

function evenTicks(low, high, most) {
  const step = roundBelow((2.4 * (high - low)) / most), ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high && ticks.length < 50; index++) ticks.push(index * step + 0);
  return ticks;
}

function logTicks(low, high, most) {
  let ticks = [];
  for (const digits of [[1, 2, 5], [1, 3], [1]]) {
    ticks = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
      ticks.push(...digits.map((digit) => digit * 10 ** power).filter((tick) => tick >= low && tick <= high));
    }
    if (ticks.length <= most) break;
  }
  return ticks.filter((_, index) => index % Math.ceil(ticks.length / (most + 1)) === 0);
}

// A line is stored as a place and the moves from it, in whole steps.
function pointsOf(moves, step) {
  const points = [];
  for (let at = 0, x = 0, y = 0; at < moves.length; at += 2) points.push([(x += moves[at]) * step, (y += moves[at + 1]) * step]);
  return points;
}

// An entry of a legend, whose symbol is one shape in a box of 22 by 12.
function addKey(parent, text, tag, attributes) {
  const key = add(parent, "span", { class: "key" });
  add(add(key, "svg", { viewBox: "0 0 22 12" }), tag, attributes);
  key.append(text);
}
