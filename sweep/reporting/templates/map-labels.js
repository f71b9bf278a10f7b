// By a node's place, the directions in which links leave it.
function bearings(links) {
  const found = new Map();
  for (const points of links) {
    for (const [end, next] of [[0, 2], [points.length - 2, points.length - 4]]) {
      const [x, y] = points.slice(end, end + 2), key = `${x},${y}`;
      found.set(key, [...found.get(key) ?? [], Math.atan2(points[next + 1] - y, points[next] - x)]);
    }
  }
  return found;
}

// The names and values that fit into a map's frame without covering each other.
class Labels {
  constructor(map) {
    Object.assign(this, { map, texts: [], taken: [] }, map.frame);
    const { nodes, links, theme } = map;
    const [near, crossing] = [nodes, links].map(set => this.inView(set));
    const roomy = near.length <= MOST_LABELLED * clamp(this.width / 1000, 0.3, 1);
    const sources = near.filter(at => nodes.kinds[at] !== "junction");
    const named = roomy ? [...new Set([...sources, ...near])] : sources.length <= 20 ? sources : [];
    for (const at of named) this.keepClear(nodes.middles[at], nodes.kinds[at] === "junction" ? 4 : 8);
    for (const at of crossing) if (roomy && links.kinds[at] !== "pipe") this.keepClear(links.middles[at], 8);
    const pressures = theme === "pressure" ? nodes.cases[map.case][0].values : [];
    for (const at of named) this.nameNode(at, pressures[at]);
    if (!roomy || theme === "pressure") return;
    const measured = links.cases[map.case].find(field => field.name.toLowerCase().endsWith(theme));
    const values = measured?.values ?? links.sizes;
    for (const at of crossing) this.nameLink(at, values[at]);
  }

  inView(set) {
    return [...set.middles.keys()].filter(at => {
      const [x, y] = this.map.toFrame(set.middles[at]);
      return x > 0 && x < this.width && y > 0 && y < this.height;
    });
  }

  keepClear(place, radius) {
    const [x, y] = this.map.toFrame(place);
    this.taken.push([x - radius, y - radius, x + radius, y + radius]);
  }

  // Beside the node, on the side that is farthest from its links.
  nameNode(at, value) {
    const { nodes } = this.map, [x, y] = this.map.toFrame(nodes.middles[at]), id = nodes.ids[at];
    const wide = 6.3 * (id.length + (value ? value.length + 2 : 0));
    const gap = nodes.kinds[at] === "junction" ? 8 : 11;
    this.map.bearings ??= bearings(this.map.links.points);
    const links = this.map.bearings.get(nodes.points[at].join()) ?? [];
    const crowding = ([right, down]) => Math.max(0.8, ...links.map(
      bearing => Math.cos(bearing - Math.atan2(down, right * 1.5))));
    const sides = [[1, -1], [1, 1], [-1, -1], [-1, 1], [0, -1.3], [0, 1.3]];
    sides.sort((one, other) => crowding(one) - crowding(other)).some(([right, down]) =>
      this.place(id, value, x + right * (gap - 4 + wide / 2), y + down * (gap + 5), wide, 0, "node"));
  }

  // Along the link. Where its ID does not fit beside its value, the value stands alone.
  nameLink(at, value) {
    const { links, pixel } = this.map, { angle, span } = links.middles[at];
    const [x, y] = this.map.toFrame(links.middles[at]), off = value ? 11 : 16;
    [links.ids[at], ...(value ? [""] : [])].some(id => {
      const wide = 5.7 * (id.length + (value ? value.length + 2 : 0));
      return wide < span / pixel - 16 && [1, -1].some(side => this.place(
        id, value, x + side * off * Math.sin(angle), y - side * off * Math.cos(angle), wide, angle, "link"));
    });
  }

  // Write a label with its centre at x, y, if there is room. Returns whether there was.
  place(id, value, x, y, wide, angle, kind) {
    const [cos, sin] = [Math.abs(Math.cos(angle)), Math.abs(Math.sin(angle))];
    const [across, up] = [(wide * cos + 11 * sin) / 2, (wide * sin + 11 * cos) / 2];
    const box = [x - across, y - up, x + across, y + up];
    const covers = other => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3];
    if (box[0] < 2 || box[1] < 2 || box[2] > this.width - 2 || box[3] > this.height - 2) return false;
    if (this.taken.some(covers)) return false;
    const transform = `translate(${x} ${y}) rotate(${angle * 180 / Math.PI})`;
    const text = made("text", id && value ? `${id}: ` : id, { class: kind, transform, y: 3.5, "text-anchor": "middle" });
    if (value) text.append(made("tspan", value));
    this.texts.push(text);
    this.taken.push(box);
    return true;
  }
}
