// A map that zooms and pans. Everything on it is drawn anew in pixels, so symbols and texts keep their size.
const MOST_LABELS = 70, CROWD = 400, ARROWS_APART = 80, NEAR = 7, FAR = 22;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const CONTROL_LINE = { style: "fill:none;stroke:#00a0b0;stroke-width:3" }, CONTROL_POINT = { style: "fill:#00a0b0;stroke:#000" };
const PUMP = { width: 8, height: 8, fill: RED, stroke: "#000" };
const RELEASE = { style: "fill:#7b2d8e;stroke:#fff" }, EDGE_BAND = { style: "fill:none;stroke:#000;stroke-width:0.8;stroke-dasharray:1 3" };
const rhombus = (x, y, size) => `${x},${y - size} ${x + size},${y} ${x},${y + size} ${x - size},${y}`;
const diamond = (x, y) => `M${rhombus(x, y, 5)}z`;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "bold 11px system-ui, sans-serif";
const widthOf = (text) => ruler.measureText(text).width + 4;
const shortened = (text) => (text.length > 22 ? `${text.slice(0, 11)}…${text.slice(-10)}` : text);

// The boxes on a map that are taken, each by its center and size.
class Room {
  constructor(width, height) {
    Object.assign(this, { width, height, boxes: [] });
  }

  take(x, y, width, height) {
    this.boxes.push([x, y, width, height]);
  }

  claim(x, y, width, height) {
    if (x < width / 2 + 14 || y < height / 2 || x > this.width - width / 2 || y > this.height - height / 2 - 14) return false;
    if (this.boxes.some((box) => 2 * Math.abs(box[0] - x) < box[2] + width && 2 * Math.abs(box[1] - y) < box[3] + height)) return false;
    this.take(x, y, width, height);
    return true;
  }

  beside(x, y, width, height) {
    for (const gap of [NEAR, FAR]) {
      for (const [east, south] of SIDES) {
        const place = { x: x + east * (gap + width / 2), y: y + south * (gap + height / 2), gap };
        if (this.claim(place.x, place.y, width, height)) return place;
      }
    }
    return null;
  }
}

function colorOf(layer, value) {
  if (layer.zero && value === 0) return layer.zero;
  const { stops, palette } = layer, scaled = layer.logarithmic ? Math.log : Number;
  const inside = clamp(value, stops[0], stops.at(-1)), upper = Math.max(stops.findIndex((stop) => stop >= inside), 1);
  const within = (scaled(inside) - scaled(stops[upper - 1])) / (scaled(stops[upper]) - scaled(stops[upper - 1]));
  return palette[Math.round(((upper - 1 + within) / (stops.length - 1)) * (palette.length - 1))];
}

class SiteMap {
  constructor(viewer, map, wells, onPick) {
    Object.assign(this, { viewer, map, wells, onPick, period: map.opening, layer: map.layers[0], picked: null });
    this.svg = viewer.querySelector(".map");
    const hatch = { id: `hatch-${viewer.parentNode.id}`, width: 9, height: 9, patternUnits: "userSpaceOnUse" };
    add(add(this.svg, "pattern", hatch), "path", { d: "M0 9L9 0", stroke: "#9aa3ab", "stroke-width": 0.7 });
    this.hatch = `url(#${hatch.id})`;
    const stretched = { preserveAspectRatio: "none" };
    this.photos = shared.overlays.filter((one) => one.picture).map((one) => [add(this.svg, "image", { ...stretched, href: one.picture }), one.bounds]);
    this.picture = add(this.svg, "image", { ...stretched, class: "raster" });
    this.drawn = add(this.svg, "g");
    this.listen();
    this.show(map.plume ?? map.whole);
    this.drawLegend();
  }

  isOn(name) {
    return this.viewer.querySelector(`[name=${name}]`)?.checked;
  }

  // The view is the place at the center, and the pixels per unit of length.
  show([west, south, east, north]) {
    const { clientWidth: width, clientHeight: height } = this.svg;
    this.view = { x: (west + east) / 2, y: (south + north) / 2, zoom: Math.min((width - 30) / (east - west), (height - 30) / (north - south)) };
    this.draw();
  }

  onScreen([x, y]) {
    return [this.width / 2 + (x - this.view.x) * this.view.zoom, this.height / 2 - (y - this.view.y) * this.view.zoom];
  }

  inCrs([x, y]) {
    return [this.view.x + (x - this.width / 2) / this.view.zoom, this.view.y - (y - this.height / 2) / this.view.zoom];
  }

  isShown([x, y]) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  zoomBy(factor, at = [this.width / 2, this.height / 2]) {
    const before = this.inCrs(at), whole = this.width / (this.map.whole[2] - this.map.whole[0]);
    this.view.zoom = clamp(this.view.zoom * factor, whole / 20, whole * 5000);
    const after = this.inCrs(at);
    this.view.x += before[0] - after[0];
    this.view.y += before[1] - after[1];
    this.draw();
  }

  panBy(right, down) {
    this.view.x -= right / this.view.zoom;
    this.view.y += down / this.view.zoom;
    this.draw();
  }

  pick(well) {
    this.picked = this.map.well.indexOf(well);
    const place = [this.map.x[this.picked], this.map.y[this.picked]];
    if (this.picked >= 0 && !this.isShown(this.onScreen(place))) [this.view.x, this.view.y] = place;
    this.draw();
  }

  pickNear([x, y]) {
    const distance = (well) => Math.hypot(well.x - x, well.y - y);
    const nearest = this.shownWells.reduce((best, well) => (!best || distance(well) < distance(best) - 0.5 ? well : best), null);
    if (nearest && distance(nearest) < 16 && this.wells.charts[this.map.well[nearest.index]]) this.onPick(this.map.well[nearest.index]);
  }

  showPosition(at) {
    this.viewer.querySelector(".position").textContent = this.inCrs(at).map((value) => value.toFixed(this.view.zoom > 2 ? 1 : 0)).join(", ");
  }

  // Shows the period with some label, or else the last round.
  showPeriod(label) {
    const slider = this.viewer.querySelector("[type=range]"), period = this.map.periods.indexOf(label);
    if (!slider) return;
    slider.value = period < 0 ? this.map.opening : period;
    this.followControls();
  }

  followControls() {
    const { viewer, map } = this;
    this.period = Number(viewer.querySelector("[type=range]")?.value ?? 0);
    this.layer = map.layers[viewer.querySelector(".layer").selectedIndex];
    viewer.querySelector("output").textContent = map.periods[this.period];
    this.draw();
    this.drawLegend();
  }

  listen() {
    const { svg, viewer, map } = this;
    listenToGestures(this);
    const actions = { in: () => this.zoomBy(ZOOM_STEP), out: () => this.zoomBy(1 / ZOOM_STEP), plume: () => this.show(map.plume), whole: () => this.show(map.whole) };
    for (const button of viewer.querySelectorAll("[data-zoom]")) button.addEventListener("click", actions[button.dataset.zoom]);
    viewer.querySelector("[data-zoom=plume]")?.toggleAttribute("hidden", !map.plume);
    for (const layer of map.layers) add(viewer.querySelector(".layer"), "option", {}, layer.title);
    viewer.addEventListener("input", () => this.followControls());
    new ResizeObserver(() => {
      if (!svg.clientWidth || matchMedia("print").matches || (svg.clientWidth === this.width && svg.clientHeight === this.height)) return;
      this.zoomBy(Math.min(svg.clientWidth, svg.clientHeight) / Math.min(this.width, this.height));
    }).observe(svg);
  }

  place(image, [west, south, east, north]) {
    const [x, y] = this.onScreen([west, north]), box = { x, y, width: (east - west) * this.view.zoom, height: (north - south) * this.view.zoom };
    for (const name in box) image.setAttribute(name, box[name]);
  }

  addLines(lines, step, attributes) {
    const shown = lines.map((line) => pointsOf(line, step).map((point) => this.onScreen(point)));
    add(this.drawn, "path", { d: shown.map(through).join(""), ...attributes });
    return shown;
  }

  contourStyle(index) {
    const further = index - this.wells.lines.filter(([, isLimit]) => isLimit).length;
    return further < 0 ? { class: "limit" } : { class: "further", "stroke-dasharray": DASHES[further % 3] };
  }

  get water() {
    return this.isOn("water") ? shared.water[this.map.waterTable][this.map.water[this.period]] : null;
  }

  draw() {
    const { map, period, water } = this, plans = this.isOn("plan") ? shared.overlays : [];
    [this.width, this.height] = [this.svg.clientWidth, this.svg.clientHeight];
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`); // so that it is scaled to paper, and not cropped
    this.room = new Room(this.width, this.height);
    this.drawn.replaceChildren();
    for (const [image, bounds] of this.photos) {
      this.place(image, bounds);
      image.style.display = plans.length ? "" : "none";
    }
    if (this.picture.getAttribute("href") !== this.layer.pictures[period]) this.picture.setAttribute("href", this.layer.pictures[period]);
    this.picture.style.opacity = plans.length && this.photos.length ? 0.62 : 1;
    this.place(this.picture, map.bounds);
    this.addLines(map.unsupported[period], map.step, { style: `fill:${this.hatch};fill-rule:evenodd` });
    for (const plan of plans) this.addLines(plan.lines, plan.step, { class: "plan" });
    const contours = water ? this.addLines(water.lines, water.step, { class: "water" }) : [];
    map.contours[period].forEach((lines, index) => this.addLines(lines, map.step, this.contourStyle(index)));
    this.addLines(map.edgeBand[period], map.step, EDGE_BAND);
    this.drawControlsAndPumps();
    for (const place of map.releases) add(this.drawn, "path", { d: diamond(...this.onScreen(place)), ...RELEASE });
    this.drawWells();
    this.drawMargins();
    if (this.isOn("labels")) this.labelWells();
    contours.forEach((points, index) => this.labelContour(points, water.levels[index]));
    for (const [x, y, text] of plans.flatMap((plan) => plan.texts)) {
      const at = this.onScreen([x, y]), name = shortened(text);
      if (!this.isShown(at) || this.addText(at, name, "place")) continue;
      const beside = this.room.beside(...at, widthOf(name), 13);
      if (beside) add(this.drawn, "text", { x: beside.x, y: beside.y + 4, class: "place" }, name);
    }
    if (water) this.drawArrows(water);
  }

  drawControlsAndPumps() {
    const { controls, pumps, step } = this.map, shown = this.addLines(controls, step, CONTROL_LINE);
    for (const [[x, y]] of shown.filter((line) => line.length === 1)) add(this.drawn, "path", { d: diamond(x, y), ...CONTROL_POINT });
    for (const [x, y] of pumps.map((place) => this.onScreen(place))) add(this.drawn, "rect", { x: x - 4, y: y - 4, ...PUMP });
  }

  drawWells() {
    const { map, layer } = this, values = map.values[this.period], flags = map.flags[this.period];
    const rank = ({ value, flag }) => (value === null ? 0 : flag & EXCEEDS ? 3 : flag & BELOW_LIMIT && !(flag & UNDECIDED) ? 1 : 2);
    this.shownWells = values
      .map((value, index) => {
        const [x, y] = this.onScreen([map.x[index], map.y[index]]);
        return { index, x, y, value, flag: parseInt(flags[index], 36) };
      })
      .filter(({ x, y }) => this.isShown([x, y]))
      .sort((a, b) => rank(b) - rank(a) || b.value - a.value);
    const size = 6 * clamp(Math.sqrt(80 / this.shownWells.length), 0.3, 1), group = add(this.drawn, "g");
    const ring = this.shownWells.length > CROWD ? 0.22 : 0.38;
    for (const { index, x, y, value, flag } of [...this.shownWells].reverse()) {
      const idle = value === null, style = { class: idle ? "well idle" : "well", "stroke-width": size * (flag & EXCEEDS ? ring : ring / 3) };
      const fill = layer.colorsWells && !idle ? colorOf(layer, value) : "#fff";
      const mark = flag & UNDECIDED
        ? add(group, "polygon", { points: rhombus(x, y, size), fill: YELLOW, ...style })
        : flag & BELOW_LIMIT
          ? add(group, "polygon", { points: triangle(x, y, size), fill: "#fff", ...style })
          : add(group, "circle", { cx: x, cy: y, r: idle ? size / 2 : size, fill, ...style });
      if (this.shownWells.length > 1000) continue;
      add(mark, "title", {}, `${map.names[index]}: ${idle ? "not sampled" : this.reading(index, value, flag, ` ${this.wells.unit}`)}`);
    }
    for (const { x, y, value } of this.shownWells.slice(0, 500)) if (value !== null) this.room.take(x, y, 2 * size, 2 * size);
    const picked = this.shownWells.find((well) => well.index === this.picked);
    if (picked) add(this.drawn, "circle", { class: "ring", cx: picked.x, cy: picked.y, r: size + 4 });
  }

  // A well's result with any free product. The bound that only stands for the product is not shown as a result.
  reading(index, value, flag, unit = "") {
    const product = this.map.product[this.period][index], measured = result(value, flag) + unit;
    return !product ? measured : flag & ABOVE_LIMIT ? product : `${measured}, ${product}`;
  }

  // The wells that exceed the limit are labeled in turn with the clean ones that bound them, and then the rest.
  labelWells() {
    const [hot, bounding] = [EXCEEDS, BOUNDS_PLUME].map((bit) => this.shownWells.filter(({ flag }) => flag & bit));
    const inOrder = new Set([...hot.flatMap((well, place) => [well, bounding[place] ?? well]), ...bounding, ...this.shownWells]);
    for (const { index, x, y, value, flag } of [...inOrder].slice(0, this.shownWells.length > CROWD ? 12 : MOST_LABELS)) {
      const lines = [shortened(this.map.names[index]), value === null ? "not sampled" : this.reading(index, value, flag)];
      if (value === null && this.shownWells.length > 25) continue;
      const place = this.room.beside(x, y, Math.max(...lines.map(widthOf)), 27);
      if (!place) continue;
      const toward = (from, to) => from + clamp(to - from, -FAR, FAR);
      if (place.gap === FAR) add(this.drawn, "path", { class: "leader", d: through([[x, y], [toward(x, place.x), toward(y, place.y)]]) });
      const label = add(this.drawn, "text", { class: flag & EXCEEDS ? "label bold" : "label" });
      lines.forEach((line, row) => add(label, "tspan", { x: place.x, y: place.y - 2 + 12 * row }, line));
    }
  }

  addText([x, y], text, kind) {
    return this.room.claim(x, y, widthOf(text), 13) && add(this.drawn, "text", { x, y: y + 4, class: kind }, text);
  }

  labelContour(points, text) {
    const shown = points.filter((point) => this.isShown(point)), [start] = shown;
    if (!shown.some(([x, y]) => Math.hypot(x - start[0], y - start[1]) > 45)) return;
    [0.5, 0.25, 0.75, 0.1, 0.9].some((share) => this.addText(shown[Math.floor(share * shown.length)], text, "level"));
  }

  drawArrows({ directions, lattice: [west, north, cell] }) {
    for (let x = ARROWS_APART / 2; x < this.width; x += ARROWS_APART) {
      for (let y = ARROWS_APART / 2; y < this.height; y += ARROWS_APART) {
        const place = this.inCrs([x, y]);
        const angle = parseInt(directions[Math.round((north - place[1]) / cell)]?.[Math.round((place[0] - west) / cell)] ?? " ", 36);
        if (Number.isNaN(angle) || !this.room.claim(x, y, 20, 20)) continue;
        add(this.drawn, "path", { class: "arrow", d: "M-10 0H10m-6 -4l6 4l-6 4", transform: `translate(${x} ${y}) rotate(${-10 * angle})` });
      }
    }
  }

  // Coordinates, the scale bar and north.
  drawMargins() {
    const { width, height, drawn, room } = this, [west, north] = this.inCrs([0, 0]), [east, south] = this.inCrs([width, height]);
    for (const tick of evenTicks(west, east, width / 130)) {
      const [x] = this.onScreen([tick, 0]);
      add(drawn, "path", { class: "leader", d: `M${x} ${height}v-4` });
      if (x > 45 && x < width - 30) add(drawn, "text", { class: "coordinate", x, y: height - 6 }, written(tick));
    }
    for (const tick of evenTicks(south, north, height / 130)) {
      const [, y] = this.onScreen([0, tick]);
      add(drawn, "path", { class: "leader", d: `M0 ${y}h4` });
      if (y > 30 && y < height - 45) add(drawn, "text", { class: "coordinate", transform: `translate(14 ${y}) rotate(-90)` }, written(tick));
    }
    const length = roundBelow(width / 4 / this.view.zoom), bar = length * this.view.zoom, unit = this.map.lengthUnit;
    add(drawn, "rect", { x: 24, y: height - 26, width: bar, height: 5, stroke: "#fff" });
    add(drawn, "text", { class: "scale", x: 24 + bar / 2, y: height - 31 }, unit === "m" && length >= 1000 ? `${length / 1000} km` : `${written(length)} ${unit}`);
    add(drawn, "polygon", { points: "0,0 7,22 0,17 -7,22", stroke: "#fff", transform: `translate(${width - 18} 22)` });
    add(drawn, "text", { class: "bold", x: width - 18, y: 18 }, "N");
    room.take(24 + bar / 2, height - 31, Math.max(bar, 60), 26);
    room.take(width - 18, 26, 26, 44);
    room.take(110, 20, 190, 36); // the buttons
  }

  drawLegend() {
    const { layer, map, period, water } = this, legend = this.viewer.querySelector(".legend"), line = { d: "M0 6H22", stroke: "#000" };
    const box = { x: 4, width: 14, height: 12, stroke: "#9aa3ab" }, well = { cx: 11, cy: 6, r: 4.5, fill: "#fff", stroke: "#000" };
    legend.replaceChildren();
    if (layer.classes) layer.ticks.forEach((text, index) => addKey(legend, text, "rect", { ...box, fill: layer.palette[index] }));
    else {
      add(legend, "div", { class: "ramp", style: `background: linear-gradient(to right, ${layer.palette})` });
      const ticks = add(legend, "div", { class: "ticks" });
      for (const text of layer.ticks) add(ticks, "span", {}, text);
    }
    const flags = [...new Set(map.flags[period])].map((digit) => parseInt(digit, 36));
    if (layer.zero) addKey(legend, "zero", "rect", { ...box, fill: layer.zero });
    addKey(legend, "well", "circle", well);
    if (flags.some((flag) => flag & EXCEEDS)) addKey(legend, "exceeds the limit", "circle", { ...well, "stroke-width": 2.3 });
    if (flags.some((flag) => flag & UNDECIDED)) addKey(legend, "cannot tell if the limit is met", "polygon", { ...well, points: rhombus(11, 6, 5.5), fill: YELLOW });
    if (flags.some((flag) => flag & BELOW_LIMIT && !(flag & UNDECIDED))) addKey(legend, "not detected", "polygon", { ...well, points: triangle(11, 6, 5) });
    if (map.values[period].includes(null)) addKey(legend, "not sampled", "circle", { ...well, r: 2.5, stroke: "#59636e" });
    this.wells.lines.forEach(([, isLimit, text], index) => {
      addKey(legend, `${isLimit ? "limit, " : ""}${text} ${this.wells.unit}`, "path", { ...line, ...this.contourStyle(index), "stroke-width": isLimit ? 2 : 1.2 });
    });
    if (map.edgeBand[period].length) addKey(legend, "the edge may lie between (90%)", "path", { ...line, ...EDGE_BAND });
    if (map.releases.length) addKey(legend, "known release", "path", { d: diamond(11, 6), ...RELEASE });
    if (map.controls.length) addKey(legend, "control (no well)", "path", { d: `M0 5H22v2H0z${diamond(11, 6)}`, fill: "#00a0b0" });
    if (map.pumps.length) addKey(legend, "pump", "rect", { x: 7, y: 2, ...PUMP });
    if (water) addKey(legend, water.title, "path", { d: "M0 6H21m-6 -4l6 4l-6 4", fill: "none", stroke: WATER });
    if (map.unsupported[period].length) addKey(legend, "far from wells", "rect", { ...box, fill: this.hatch });
  }
}
