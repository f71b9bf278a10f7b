"use strict";
// Pans, zooms and labels each map of the page, and tells an element's values. The layers are
// already drawn. An element is {set, at}: the nodes or the links of the data, and an index.

const BORDER = 34, REACH = 14; // px
const PAPER_WIDTH = 850; // px, as which a printed map is laid out
const MOST_ZOOM = 400, MOST_LABELLED = 130;
const LARGE = 2000, REST_MS = 180; // with more links than that, pipes are redrawn only at rest

function made(tag, text, attributes = {}) {
  const inSvg = tag === "text" || tag === "tspan";
  const space = inSvg ? "http://www.w3.org/2000/svg" : "http://www.w3.org/1999/xhtml";
  const element = document.createElementNS(space, tag);
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

// From a point to a polyline x, y, x, y, ..., which may be a single point.
function distance(x, y, points) {
  let least = (x - points[0]) ** 2 + (y - points[1]) ** 2;
  for (let i = 0; i + 3 < points.length; i += 2) {
    const dx = points[i + 2] - points[i], dy = points[i + 3] - points[i + 1];
    const px = x - points[i], py = y - points[i + 1];
    const along = clamp((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0, 1);
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

// The centre of a node, or of a link's middle segment, with that segment's direction.
function middle(points) {
  const i = 2 * Math.floor((points.length - 2) / 4);
  const [x0, y0, x1 = x0, y1 = y0] = points.slice(i, i + 4);
  const span = Math.hypot(points.at(-2) - points[0], points.at(-1) - points[1]);
  const angle = x0 === x1 ? -Math.PI / 2 : Math.atan((y1 - y0) / (x1 - x0));
  return { x: (x0 + x1) / 2, y: (y0 + y1) / 2, angle, span };
}

class NetworkMap {
  constructor(root) {
    Object.assign(this, JSON.parse(root.querySelector("script").textContent), { root });
    for (const name of ["sheet", "controls", "card", "labels", "chosen", "symbols", "strokes"]) {
      this[name] = root.querySelector(`.${name}`);
    }
    for (const set of [this.nodes, this.links]) {
      set.middles = set.points.map(middle);
      for (const field of [set.fields ?? [], set.cases ?? []].flat(2)) field.values = field.values.split("|");
    }
    this.large = root.classList.toggle("large", this.links.ids.length > LARGE);
    for (const each of root.querySelectorAll("div[hidden], form, .help")) each.hidden = false;
    this.showAll();
    this.chooseLayer();
  }

  // The frame in px. A plate that only prints has no size on the screen.
  get frame() {
    const { clientWidth: width, clientHeight: height } = this.sheet;
    if (width && !this.printing) return { width, height };
    return { width: PAPER_WIDTH, height: PAPER_WIDTH / this.paperAspect };
  }

  // The sheet's units in one px.
  get pixel() {
    const { width, height } = this.frame, border = 2 * Math.min(BORDER, width / 16);
    return Math.max(this.size[0] / (width - 1.5 * border), this.size[1] / (height - border), 1) / this.zoom;
  }

  showAll() {
    [this.x, this.y, this.zoom] = [this.size[0] / 2, this.size[1] / 2, 1];
  }

  pan(right, down) {
    this.x = clamp(this.x + right * this.pixel, 0, this.size[0]);
    this.y = clamp(this.y + down * this.pixel, 0, this.size[1]);
  }

  // The point that is `right` and `down` px from the centre stays where it is.
  zoomBy(factor, right = 0, down = 0) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM), shift = 1 - this.zoom / zoom;
    this.pan(right * shift, down * shift);
    this.zoom = zoom;
    if (zoom === 1 && factor < 1) this.showAll();
  }

  chooseLayer() {
    const { theme, case: cases } = this.controls.elements;
    [this.theme, this.case] = [theme.value, cases.selectedIndex];
    this.root.dataset.theme = this.theme;
    for (const each of this.root.querySelectorAll("[data-case]")) {
      const { theme, case: at } = each.dataset;
      each.classList.toggle("off", theme !== this.theme || (at !== "" && +at !== this.case));
    }
    this.draw();
  }

  drawSoon() {
    this.waiting ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { width, height } = this.frame, { pixel } = this;
    const box = [this.x - pixel * width / 2, this.y - pixel * height / 2, pixel * width, pixel * height];
    const room = clamp(Math.sqrt(width / 900), 0.65, 1);
    this.waiting = 0;
    this.sheet.setAttribute("viewBox", box.join(" "));
    this.sheet.classList.toggle("zoomed", this.zoom > 1);
    const sparseness = clamp(Math.sqrt(15 * this.zoom / this.symbols.childElementCount), 0.4, 1);
    this.symbols.style.setProperty("--pixel", pixel * room * sparseness);
    clearTimeout(this.resting);
    if (this.large && this.drawn && !this.printing) {
      const [left, top, wide] = this.drawn, shift = `${(left - box[0]) / pixel}px, ${(top - box[1]) / pixel}px`;
      this.strokes.style.transform = `translate(${shift}) scale(${wide / box[2]})`;
      this.resting = setTimeout(() => this.drawPipes(box, room), REST_MS);
    } else this.drawPipes(box, room);
    this.labels.setAttribute("transform", `translate(${box[0]} ${box[1]}) scale(${pixel})`);
    this.toFrame = ({ x, y }) => [(x - box[0]) / pixel, (y - box[1]) / pixel];
    this.labels.replaceChildren(...new Labels(this).texts);
    this.tell(this.element);
  }

  drawPipes(box, room) {
    // A large network's thin lines grow as there is room for them.
    const most = Math.max(1, (this.nodes.ids.length / 60) ** 0.3);
    this.strokes.style.setProperty("--weight", room * Math.min(this.zoom ** 0.45, most));
    this.strokes.style.transform = "";
    if (box.join() !== this.drawn?.join()) this.strokes.setAttribute("viewBox", box.join(" "));
    this.drawn = box;
  }

  // The element nearest to a point that is given in px from the centre. Nodes are preferred.
  nearest(right, down, reach) {
    const { pixel } = this, x = this.x + right * pixel, y = this.y + down * pixel;
    let best = null, least = reach * pixel;
    for (const [set, bonus] of [[this.nodes, 6 * pixel], [this.links, 0]]) {
      set.points.forEach((points, at) => {
        const far = distance(x, y, points) - bonus;
        if (far < least) [best, least] = [{ set, at }, far];
      });
    }
    return best;
  }

  // Mark an element and show its values beside it, or with null show none.
  tell(element) {
    const told = element && [element.set === this.nodes, element.at, this.case].join();
    this.element = element;
    if (told !== this.told) this.card.replaceChildren(...(element ? this.valuesOf(element) : []));
    this.told = told;
    const points = element?.set.points[element.at];
    this.chosen.setAttribute("d", points ? `M${points.join(" ")}h0` : "");
    if (!element) return;
    this.chosen.classList.toggle("node", element.set === this.nodes);
    const { width, height } = this.frame, { offsetWidth: wide, offsetHeight: high } = this.card;
    const [x, y] = element.pointer ?? this.toFrame(element.set.middles[element.at]);
    const left = x + 18 + wide < width ? x + 18 : x - 18 - wide;
    const top = y + 18 + high < height || y < 18 + high ? y + 18 : y - 18 - high;
    this.card.style.left = `${clamp(left, 0, width - wide)}px`;
    this.card.style.top = `${clamp(top, 0, height)}px`;
  }

  valuesOf({ set, at }) {
    const kind = set.kinds[at], fields = [...set.fields, ...set.cases[this.case]];
    const rows = fields.filter(field => field.values[at]).flatMap(({ name, unit, values }) => [
      made("span", name), made("span", `${values[at]} ${unit}`.trim()),
    ]);
    return [made("b", `${kind[0].toUpperCase()}${kind.slice(1)} ${set.ids[at]}`), ...rows];
  }

  // Bring an element into view, close enough to tell it from its neighbours.
  visit(element) {
    const centre = element.set.middles[element.at];
    this.zoom = Math.max(this.zoom, Math.sqrt(this.nodes.ids.length / 60));
    if (this.zoom > 1) [this.x, this.y] = [centre.x, centre.y];
    this.element = element;
    this.draw();
  }

  // In the order of the file: the links, then the nodes. The pressure layer starts at the nodes.
  step(by) {
    const links = this.links.ids.length, all = links + this.nodes.ids.length, { element } = this;
    const first = this.theme === "pressure" ? links : 0;
    const now = element ? element.at + (element.set === this.nodes ? links : 0) : first - (by > 0);
    const at = (now + by + all) % all;
    this.visit(at < links ? { set: this.links, at } : { set: this.nodes, at: at - links });
  }

  // A node and a link may share an ID, so asking again gives the next match.
  find(text) {
    const fits = [id => id === text, id => id.toLowerCase().includes(text.toLowerCase())];
    const [exact, partial] = fits.map(fit => [this.nodes, this.links].flatMap(
      set => set.ids.flatMap((id, at) => (fit(id) ? [{ set, at }] : []))));
    const matches = exact.length ? exact : partial, { element } = this;
    const now = matches.findIndex(each => each.set === element?.set && each.at === element.at);
    if (matches.length) this.visit(matches[(now + 1) % matches.length]);
    return matches.length > 0;
  }

  // Do what a key or a button asks. Returns whether it asks anything.
  command(key) {
    const stride = this.frame.width / 10;
    const action = {
      ArrowLeft: () => this.pan(-stride, 0), ArrowRight: () => this.pan(stride, 0),
      ArrowUp: () => this.pan(0, -stride), ArrowDown: () => this.pan(0, stride),
      "+": () => this.zoomBy(1.6), "=": () => this.zoomBy(1.6), "-": () => this.zoomBy(1 / 1.6),
      0: () => this.showAll(), Home: () => this.showAll(),
      n: () => this.step(1), p: () => this.step(-1),
      Enter: () => this.tell(this.nearest(0, 0, Infinity)), Escape: () => this.tell(null),
    }[key.length === 1 ? key.toLowerCase() : key];
    if (!action) return false;
    if (this.element) delete this.element.pointer;
    action();
    this.draw();
    return true;
  }
}
