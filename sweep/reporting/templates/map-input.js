// Connects each map to the mouse, fingers, keyboard, controls and printer.

function fromCentre(map, event) {
  const box = map.sheet.getBoundingClientRect();
  return [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
}

function pointAt(map, event) {
  const [right, down] = fromCentre(map, event), { width, height } = map.frame;
  const element = map.nearest(right, down, event.pointerType === "touch" ? 1.7 * REACH : REACH);
  map.tell(element && { ...element, pointer: [right + width / 2, down + height / 2] });
}

function followPointers(map) {
  const { sheet } = map, pressed = new Map();
  let moved = 0;
  sheet.onpointerdown = event => {
    pressed.set(event.pointerId, fromCentre(map, event));
    sheet.setPointerCapture(event.pointerId);
    moved = 0;
  };
  sheet.onpointermove = event => {
    const before = pressed.get(event.pointerId), now = fromCentre(map, event);
    if (!before) return pointAt(map, event);
    pressed.set(event.pointerId, now);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    map.pan((before[0] - now[0]) / pressed.size, (before[1] - now[1]) / pressed.size);
    if (other) map.zoomBy(apart(now) / apart(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
    moved += Math.hypot(now[0] - before[0], now[1] - before[1]);
    map.element = null;
    map.drawSoon();
  };
  sheet.onpointerup = event => {
    pressed.delete(event.pointerId);
    if (moved < 6) pointAt(map, event);
  };
  sheet.onpointercancel = event => pressed.delete(event.pointerId);
  sheet.onpointerleave = event => event.pointerType === "mouse" && map.element?.pointer && map.tell(null);
}

// The wheel is left to the page while that is scrolling, and where the map can shrink no further.
function followWheel(map) {
  let scrolled = -Infinity;
  addEventListener("wheel", event => { if (!event.defaultPrevented) scrolled = event.timeStamp; });
  map.sheet.addEventListener("wheel", event => {
    if (event.timeStamp - scrolled < 400 || (map.zoom === 1 && event.deltaY > 0)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    map.zoomBy(Math.exp(-clamp(pixels, -200, 200) / 350), ...fromCentre(map, event));
    map.element = null;
    map.drawSoon();
  }, { passive: false });
}

function followControls(map) {
  const { controls } = map, { find } = controls.elements;
  map.sheet.addEventListener("keydown", event => {
    const plain = !(event.ctrlKey || event.metaKey || event.altKey);
    if (plain && map.command(event.key)) event.preventDefault();
  });
  for (const button of map.root.querySelectorAll(".zoom button")) {
    button.onclick = () => map.command(button.value);
  }
  controls.onchange = () => map.chooseLayer();
  find.oninput = () => find.setCustomValidity("");
  controls.onsubmit = event => {
    event.preventDefault();
    const text = find.value.trim();
    find.setCustomValidity(!text || map.find(text) ? "" : "No pipe or node has this ID.");
    find.reportValidity();
  };
}

for (const root of document.querySelectorAll(".map")) {
  const map = new NetworkMap(root);
  followPointers(map);
  followWheel(map);
  followControls(map);
  new ResizeObserver(() => map.drawSoon()).observe(root);
  for (const moment of ["beforeprint", "afterprint"]) {
    addEventListener(moment, () => {
      map.printing = moment === "beforeprint";
      map.draw();
    });
  }
}
