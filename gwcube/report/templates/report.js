// Sets up each analyte's map, its opened well and its wells' charts; and gets the page ready for printing.
const CHARTS_AT_FIRST = 18, CHARTS_MORE = 48, CHARTS_IN_PRINT = 300, LONG_LIST = 500, PRINTED_WIDTH = 680;

class Viewer {
  constructor(element) {
    const { wells, map } = JSON.parse(element.querySelector("script").textContent);
    Object.assign(this, { element, wells, picker: element.querySelector(".pick"), opened: element.querySelector(".opened") });
    wells.years = yearsOf(wells);
    this.map = map && new SiteMap(element, map, wells, (well) => this.open(well).revealChart());
    if (wells.order.length > LONG_LIST) this.picker.addEventListener("focus", () => this.listWells(), { once: true });
    else this.listWells();
    this.picker.addEventListener("change", () => this.open(Number(this.picker.value)));
    this.drawOpened(wells.order[0]);
    this.waiting = wells.order.filter((well) => wells.charts[well].samples);
    element.querySelector(".series").hidden = !this.waiting.length;
    element.querySelector(".more").addEventListener("click", () => this.showMore(CHARTS_MORE));
    this.showMore(this.waiting.length > CHARTS_AT_FIRST ? CHARTS_AT_FIRST / 3 : CHARTS_AT_FIRST);
  }

  listWells() {
    const { picker, wells } = this, byName = new Intl.Collator("en", { numeric: true }), current = picker.value;
    const sorted = [...wells.order].sort((a, b) => byName.compare(wells.charts[a].name, wells.charts[b].name));
    picker.replaceChildren();
    for (const well of sorted) picker.append(new Option(wells.charts[well].name, well));
    picker.value = current;
  }

  drawOpened(well) {
    const { picker, wells, opened } = this;
    if (picker.length < wells.order.length) picker.replaceChildren(new Option(wells.charts[well].name, well));
    picker.value = well;
    opened.replaceChildren();
    const hasLevels = drawChart(opened, wells, well, 230);
    if (!wells.charts[well].samples) return;
    drawChartKeys(opened, wells, well, hasLevels);
    listSamples(opened, wells, well);
  }

  open(well) {
    this.drawOpened(well);
    this.map?.pick(well);
    return this;
  }

  // On a phone, the chart lies below the map.
  revealChart() {
    this.opened.querySelector("figure").scrollIntoView({ block: "nearest" });
  }

  // Goes to a well's last sample, from a table.
  goTo(well) {
    this.map?.showPeriod(this.wells.charts[well].period);
    this.element.scrollIntoView();
    this.open(well).revealChart();
    this.picker.focus({ preventScroll: true });
  }

  showMore(count) {
    const more = this.element.querySelector(".more");
    for (const well of this.waiting.splice(0, count)) drawChart(this.element.querySelector(".charts"), this.wells, well, 160);
    more.textContent = `Show more (${written(this.waiting.length)} wells are left)`;
    more.hidden = !this.waiting.length;
  }

  showAll() {
    this.map?.show(this.map.map.whole);
    this.showMore(CHARTS_IN_PRINT - this.element.querySelector(".charts").childElementCount);
  }
}

const elements = [...document.querySelectorAll(".viewer")], viewers = new Map();
const viewerOf = (element) => viewers.get(element) ?? viewers.set(element, new Viewer(element)).get(element);

// One at a time, so that the page can be read meanwhile.
function setUpRest([element, ...rest]) {
  if (!element) return document.body.classList.add("ready");
  viewerOf(element);
  setTimeout(setUpRest, 0, rest);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("td")?.querySelector("a[data-well]");
  if (!link) return;
  event.preventDefault();
  history.pushState(null, "", link.hash); // so that Back returns to the table
  viewerOf(document.querySelector(`${link.hash} .viewer`)).goTo(Number(link.dataset.well));
});

addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const part of folded) part.open = true;
  for (const element of elements) viewerOf(element).showAll();
  const widths = [...document.querySelectorAll("table")].map((table) => [table, table.offsetWidth]);
  for (const [table, width] of widths) table.style.setProperty("--print-zoom", Math.min(PRINTED_WIDTH / width, 0.8));
  addEventListener("afterprint", () => folded.forEach((part) => (part.open = false)), { once: true });
});
setUpRest(elements);
