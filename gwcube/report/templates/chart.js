// One well's samples over time.
const DAY = 86400000, DAYS_IN_YEAR = 365.2425;

function samplesOf([moves, values, flags]) {
  let day = 0;
  return values.map((value, index) => {
    day += moves[index];
    return { day, year: 1970 + day / DAYS_IN_YEAR, value, flag: parseInt(flags[index] ?? 0, 36) };
  });
}

const reported = (value, flag) => (flag & LIMIT_ASSUMED ? "ND" : result(value, flag));
const dateOf = (day) => new Date(day * DAY).toISOString().slice(0, 10);
const monthOf = (year) => dateOf((year - 1970) * DAYS_IN_YEAR + 1).slice(0, 7);

function limitStyle(wells, index) {
  const further = index - wells.lines.filter(([, isLimit]) => isLimit).length;
  return { stroke: RED, "stroke-width": further < 0 ? 1.5 : 1, "stroke-dasharray": further < 0 ? "none" : DASHES[further % 3] };
}

function drawLevels(svg, levels, across, plot) {
  const values = levels.map((level) => level.value), margin = 0.08 * (Math.max(...values) - Math.min(...values)) + 0.01;
  const low = Math.min(...values) - margin, high = Math.max(...values) + margin;
  const [atLow, atHigh] = shared.levels.downward ? [plot.top, plot.bottom] : [plot.bottom, plot.top];
  const up = (value) => atLow + ((value - low) / (high - low)) * (atHigh - atLow);
  const d = through(levels.map((level) => [across(level.year), up(level.value)]));
  add(svg, "path", { d, class: "levels", fill: "none", stroke: WATER, opacity: 0.55 });
  for (const tick of evenTicks(low, high, 5)) add(svg, "text", { x: plot.right + 4, y: up(tick) + 3, style: `fill:${WATER}` }, written(tick));
}

function drawTrend(svg, chart, across, up) {
  const [first, start, last, end] = chart.line, points = [];
  for (let share = 0; share < 1.001; share += 1 / 60) {
    const value = chart.curved ? start * (end / start) ** share : start + share * (end - start);
    if (value >= chart.span[0] && value <= chart.span[1]) points.push([across(first + share * (last - first)), up(value)]);
  }
  add(svg, "path", { d: through(points), class: "trend", fill: "none", stroke: ORANGE, "stroke-width": 2 });
}

function drawSamples(svg, samples, unit, across, up) {
  const points = samples.map((sample) => [across(sample.year), up(sample.value)]), size = samples.length > 60 ? 2 : 3;
  add(svg, "path", { d: through(points), fill: "none", stroke: INK, "stroke-width": 0.5 });
  samples.forEach(({ day, value, flag }, index) => {
    const [x, y] = points[index];
    const mark = flag & (BELOW_LIMIT | ABOVE_LIMIT)
      ? add(svg, "polygon", { points: triangle(x, y, (flag & ABOVE_LIMIT ? -1 : 1) * (size + 1)), fill: flag & UNDECIDED ? YELLOW : "#fff", stroke: INK })
      : add(svg, "circle", { cx: x, cy: y, r: size, fill: INK });
    mark.setAttribute("class", "sample");
    add(mark, "title", {}, `${dateOf(day)}: ${reported(value, flag)} ${unit}`);
  });
}

// Returns whether it has drawn a water level.
function drawChart(parent, wells, well, height) {
  const chart = wells.charts[well], figure = add(parent, "figure"), caption = add(figure, "figcaption");
  add(caption, "b", {}, chart.name);
  caption.append(` ${chart.remarks}`);
  if (!chart.samples) return false;
  const samples = samplesOf(chart.samples), [first, last] = wells.years, [low, high] = chart.span, width = 380;
  const stored = shared.levels?.samples[chart.level];
  const levels = stored ? samplesOf(stored).filter(({ year }) => year >= first && year <= last) : [];
  const plot = { left: 54, right: width - (levels.length > 1 ? 46 : 16), top: 6, bottom: height - 18 };
  const scaled = chart.log ? Math.log : Number;
  const across = (year) => plot.left + ((year - first) / (last - first)) * (plot.right - plot.left);
  const up = (value) => plot.bottom - ((scaled(value) - scaled(low)) / (scaled(high) - scaled(low))) * (plot.bottom - plot.top);
  const svg = add(figure, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": chart.name });
  const level = (value) => `M${plot.left} ${up(value)}H${plot.right}`;
  for (const tick of (chart.log ? logTicks : evenTicks)(low, high, height / 28)) {
    add(svg, "path", { d: level(tick), stroke: "#e6eaee" });
    add(svg, "text", { x: plot.left - 4, y: up(tick) + 3, "text-anchor": "end" }, written(tick));
  }
  for (const tick of evenTicks(first, last, 6)) {
    add(svg, "path", { d: `M${across(tick)} ${plot.bottom}v4`, stroke: INK });
    add(svg, "text", { x: across(tick), y: height - 3, "text-anchor": "middle" }, last - first > 2.5 ? tick : monthOf(tick));
  }
  add(svg, "path", { d: `M${plot.left} ${plot.top}V${plot.bottom}H${plot.right}`, fill: "none", stroke: "#9aa3ab" });
  if (levels.length > 1) drawLevels(svg, levels, across, plot);
  wells.lines.forEach(([value], index) => {
    if (value >= low && value <= high) add(svg, "path", { d: level(value), class: "limit", ...limitStyle(wells, index) });
  });
  if (chart.line) drawTrend(svg, chart, across, up);
  drawSamples(svg, samples, wells.unit, across, up);
  return levels.length > 1;
}

function drawChartKeys(parent, wells, well, hasLevels) {
  const chart = wells.charts[well], keys = add(parent, "p", { class: "keys" }), line = { d: "M0 6H22" };
  addKey(keys, `sample${wells.unit && `, ${wells.unit}`}`, "circle", { cx: 11, cy: 6, r: 3, fill: INK });
  const hollow = { fill: "#fff", stroke: INK }, has = (bit) => samplesOf(chart.samples).some(({ flag }) => flag & bit);
  if (has(UNDECIDED)) addKey(keys, "cannot tell", "polygon", { points: triangle(11, 6, 4), ...hollow, fill: YELLOW });
  if (has(BELOW_LIMIT)) addKey(keys, "below its reporting limit", "polygon", { points: triangle(11, 6, 4), ...hollow });
  if (has(ABOVE_LIMIT)) addKey(keys, "above the measurable range", "polygon", { points: triangle(11, 6, -4), ...hollow });
  wells.lines.forEach(([value, isLimit, text], index) => {
    const far = value < chart.span[0] || value > chart.span[1] ? " (off the chart)" : "";
    addKey(keys, `${isLimit ? "limit, " : ""}${text}${far}`, "path", { ...line, ...limitStyle(wells, index) });
  });
  if (chart.line) addKey(keys, "trend", "path", { ...line, stroke: ORANGE, "stroke-width": 2 });
  if (hasLevels) addKey(keys, `${shared.levels.title}, on the right`, "path", { ...line, stroke: WATER });
}

// Lists a well's samples with their dates, the latest first.
function listSamples(parent, wells, well) {
  const chart = wells.charts[well], box = add(parent, "div", { class: "scroll", tabindex: 0, role: "region", "aria-label": "Samples" });
  const table = add(box, "table"), head = table.createTHead().insertRow(), body = table.createTBody();
  for (const text of ["Date", wells.unit ? `Result, ${wells.unit}` : "Result"]) add(head, "th", { scope: "col" }, text);
  for (const { day, value, flag } of samplesOf(chart.samples).reverse()) {
    const row = body.insertRow();
    add(row, "td", {}, dateOf(day));
    add(row, "td", { class: flag & EXCEEDS ? "exceeds" : flag & UNDECIDED ? "undecided" : "" }, reported(value, flag));
  }
  if (chart.thinned) add(parent, "p", { class: "quiet" }, "Of this long record, only the highs and lows are shown.");
}

// The span of all wells' samples, with a margin.
function yearsOf(wells) {
  let first = Infinity, last = -Infinity;
  for (const { samples } of Object.values(wells.charts)) {
    if (!samples) continue;
    first = Math.min(first, 1970 + samples[0][0] / DAYS_IN_YEAR);
    last = Math.max(last, 1970 + samples[0].reduce((sum, move) => sum + move) / DAYS_IN_YEAR);
  }
  const margin = 0.03 * Math.max(last - first, 1);
  return [first - margin, last + margin];
}
