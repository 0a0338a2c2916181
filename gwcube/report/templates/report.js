// Sets up each analyte's map, its opened well and its wells' charts.
const CHARTS_AT_FIRST = 18, CHARTS_MORE = 48, LONG_LIST = 500;

function setUp(viewer) {
  const { wells, map } = JSON.parse(viewer.querySelector("script").textContent);
  const picker = viewer.querySelector(".pick"), opened = viewer.querySelector(".opened");
  wells.years = yearsOf(wells);
  const siteMap = map && new SiteMap(viewer, map, wells, (well) => {
    open(well);
    opened.scrollIntoView({ block: "nearest" });
  });

  function open(well, onMap = true) {
    if (picker.length < wells.order.length) picker.replaceChildren(new Option(wells.names[well], well));
    picker.value = well;
    opened.replaceChildren();
    const hasLevels = drawChart(opened, wells, well, 250);
    if (wells.charts[well].samples) drawChartKeys(opened, wells, well, hasLevels);
    if (onMap) siteMap?.pick(well);
  }

  // A long list is filled only when it is wanted.
  function listWells() {
    const byName = new Intl.Collator("en", { numeric: true }), current = picker.value;
    const sorted = [...wells.order].sort((a, b) => byName.compare(wells.names[a], wells.names[b]));
    picker.replaceChildren();
    for (const well of sorted) picker.append(new Option(wells.names[well], well));
    picker.value = current;
  }
  if (wells.order.length > LONG_LIST) picker.addEventListener("focus", listWells, { once: true });
  else listWells();
  picker.addEventListener("change", () => open(Number(picker.value)));
  open(wells.order[0], false);

  const waiting = wells.order.filter((well) => wells.charts[well].samples), more = viewer.querySelector(".more");
  function showMore(count) {
    for (const well of waiting.splice(0, count)) drawChart(viewer.querySelector(".charts"), wells, well, 160);
    more.textContent = `Show more (${written(waiting.length)} wells are left)`;
    more.hidden = !waiting.length;
  }
  viewer.querySelector(".series").hidden = !waiting.length;
  more.addEventListener("click", () => showMore(CHARTS_MORE));
  showMore(waiting.length > CHARTS_AT_FIRST ? CHARTS_AT_FIRST / 3 : CHARTS_AT_FIRST);
  return open;
}

const openers = new Map();
const openerOf = (viewer) => openers.get(viewer) ?? openers.set(viewer, setUp(viewer)).get(viewer);

// One at a time, so that the page can be read meanwhile.
function setUpRest([viewer, ...rest]) {
  if (!viewer) return document.body.classList.add("ready");
  openerOf(viewer);
  setTimeout(setUpRest, 0, rest);
}

document.querySelector(".round")?.addEventListener("click", ({ target }) => {
  if (target.dataset.well) openerOf(document.querySelector(`${target.hash} .viewer`))(Number(target.dataset.well));
});
setUpRest([...document.querySelectorAll(".viewer")]);
