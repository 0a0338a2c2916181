// How a mouse, fingers and keys move a map. The plain wheel and one finger are left to the page, which they scroll.
const KEY_STEP = 60, ZOOM_STEP = 1.6, LEAST_DRAG = 4;

function listenToGestures(map) {
  const { svg } = map, pointers = new Map();
  const where = (event) => {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  let dragged = 0;
  svg.addEventListener("pointerdown", (event) => {
    dragged = 0;
    pointers.set(event.pointerId, where(event));
  });
  svg.addEventListener("pointermove", (event) => {
    const now = where(event), before = pointers.get(event.pointerId), other = [...pointers.values()].find((one) => one !== before);
    map.showPosition(now);
    if (!before || (event.pointerType === "touch" && !other)) return;
    if ((dragged += Math.hypot(now[0] - before[0], now[1] - before[1])) < LEAST_DRAG) return;
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, now);
    map.panBy((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    const apart = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) + 1;
    if (other) map.zoomBy(apart(now) / apart(before), [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
  });
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, (event) => pointers.delete(event.pointerId));
  for (const name of ["touchstart", "touchmove"]) {
    svg.addEventListener(name, (event) => event.touches.length > 1 && event.cancelable && event.preventDefault(), { passive: false });
  }
  svg.addEventListener("click", (event) => dragged < LEAST_DRAG && map.pickNear(where(event)));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a pinch on a touchpad comes with Ctrl too
    event.preventDefault();
    map.zoomBy(Math.exp(-clamp(event.deltaMode ? 40 * event.deltaY : event.deltaY, -200, 200) / 400), where(event));
  });
  const keys = {
    ArrowLeft: () => map.panBy(KEY_STEP, 0),
    ArrowRight: () => map.panBy(-KEY_STEP, 0),
    ArrowUp: () => map.panBy(0, KEY_STEP),
    ArrowDown: () => map.panBy(0, -KEY_STEP),
    "+": () => map.zoomBy(ZOOM_STEP),
    "-": () => map.zoomBy(1 / ZOOM_STEP),
  };
  svg.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
