// Maps a layout to the screen, and zooms and pans it. The wheel and one finger still scroll the page.

const MOST_ZOOM = 400;
const MOST_STRETCH = 2.1;
const PADDING = 20;

class Viewport {
  constructor(node, changed) {
    this.node = node;
    this.changed = changed;
    this.pointers = new Map();
    node.addEventListener(
      "wheel",
      (event) => {
        if (!event.ctrlKey && !event.metaKey) return;
        event.preventDefault();
        this.zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 100), pointerAt(event, node));
      },
      { passive: false },
    );
    node.addEventListener("dblclick", (event) => this.zoomBy(2, pointerAt(event, node)));
    node.addEventListener("pointerdown", (event) => {
      this.pointers.set(event.pointerId, pointerAt(event, node));
      node.setPointerCapture(event.pointerId);
    });
    node.addEventListener("pointermove", (event) => this.drag(event));
    node.addEventListener("lostpointercapture", (event) => this.pointers.delete(event.pointerId));
    node.addEventListener("keydown", (event) => this.key(event));
  }

  show(layout) {
    this.layout = layout;
    this.reset();
  }

  reset() {
    const [low, high] = this.layout.extent;
    this.look([(low[0] + high[0]) / 2, (low[1] + high[1]) / 2], 1);
  }

  look(middle, zoom) {
    const [low, high] = this.layout.extent;
    this.zoom = clamp(zoom, 1, MOST_ZOOM);
    this.middle = middle.map((at, axis) => {
      const slack = (high[axis] - low[axis]) / 2 / this.zoom ** 2;
      return clamp(at, low[axis] + slack, high[axis] - slack);
    });
    this.node.classList.toggle("zoomed", this.zoom > 1);
    this.changed();
  }

  // Bring these layout points into view.
  frame(points) {
    const range = (axis) => [Math.min(...points.map((p) => p[axis])), Math.max(...points.map((p) => p[axis]))];
    const [low, high] = this.layout.extent;
    const ranges = [range(0), range(1)];
    const shares = ranges.map(([least, most], axis) => (most - least) / (high[axis] - low[axis] || 1));
    const useful = Math.sqrt(this.layout.points.length) / (this.layout.name === "map" ? 2 : 3);
    this.look(
      ranges.map(([least, most]) => (least + most) / 2),
      Math.min(0.6 / Math.max(...shares), useful),
    );
  }

  // Pixels per unit. A diagram may stretch to fill the panel; a map keeps its shape.
  scales() {
    const [low, high] = this.layout.extent;
    const room = [this.node.clientWidth, this.node.clientHeight];
    const fits = room.map((pixels, axis) => (pixels - 2 * PADDING) / Math.max(high[axis] - low[axis], 1e-3));
    const stretch = this.layout.name === "map" ? 1 : MOST_STRETCH;
    return fits.map((fit) => this.zoom * Math.min(fit, stretch * Math.min(...fits)));
  }

  projection() {
    const [across, up] = this.scales();
    const [x, y] = [this.node.clientWidth / 2, this.node.clientHeight / 2];
    return (point) => [x + (point[0] - this.middle[0]) * across, y - (point[1] - this.middle[1]) * up];
  }

  // The layout point under `anchor` stays there.
  zoomBy(factor, anchor = [this.node.clientWidth / 2, this.node.clientHeight / 2]) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const share = 1 - this.zoom / zoom;
    this.move(share * (anchor[0] - this.node.clientWidth / 2), share * (anchor[1] - this.node.clientHeight / 2), zoom);
  }

  move(right, down, zoom = this.zoom) {
    const [across, up] = this.scales();
    this.look([this.middle[0] + right / across, this.middle[1] - down / up], zoom);
  }

  drag(event) {
    const [before, now] = [this.pointers.get(event.pointerId), pointerAt(event, this.node)];
    if (!before) return;
    this.pointers.set(event.pointerId, now);
    const other = [...this.pointers.values()].find((spot) => spot !== now);
    const apart = (spot) => Math.hypot(spot[0] - other[0], spot[1] - other[1]) || 1;
    if (other) this.zoomBy(apart(now) / apart(before), other);
    else if (this.zoom > 1) this.move(before[0] - now[0], before[1] - now[1]);
  }

  key(event) {
    const pan =
      this.zoom > 1 && { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || (!pan && factor == null)) return;
    event.preventDefault();
    if (pan) this.move(...pan);
    else this.zoomBy(factor);
  }
}
