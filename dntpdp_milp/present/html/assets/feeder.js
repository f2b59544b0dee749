// The feeder drawing. Buses and plain lines are batched into a few paths, so that 10,000 of them stay quick.

const SHADES = 32;

class FeederView {
  // `farthest` tops the colour scale, which is the same for all plans.
  constructor(data, farthest) {
    Object.assign(this, { data, farthest, labelling: "ids", lit: null });
    this.picture = svg("svg", { "aria-hidden": "true" });
    const about = "The feeder. Plus and minus zoom; its lines are listed in the table below.";
    this.plot = html("div", { class: "plot feeder", tabindex: 0, role: "img", "aria-label": about }, this.picture);
    this.glow = svg("path", { class: "line glow" });
    this.legend = html("div", { class: "legend" });
    this.caption = html("p", { class: "hint" });
    this.tip = tooltip(this.plot);
    this.viewport = new Viewport(this.plot, () => this.drawSoon());
    this.node = card("The feeder", this.tools(), this.plot, this.legend, this.caption);
    this.useLayout(data.layouts[0]);
    whenResized(this.plot, () => this.draw());
    for (const name of ["pointermove", "click"]) this.plot.addEventListener(name, (event) => this.describe(event));
    this.plot.addEventListener("mouseleave", this.tip.hide);
  }

  tools() {
    const { viewport, data } = this;
    const button = (text, name, click) => html("button", { click, "aria-label": name, title: name }, text);
    const layouts = data.layouts.map((layout) => [layout, layout.name === "map" ? "Map" : "One-line"]);
    const relabel = (labelling) => {
      this.labelling = labelling;
      this.draw();
    };
    return [
      layouts.length > 1 && choice("Layout", layouts, (layout) => this.useLayout(layout)).node,
      choice(
        "Bus labels",
        [
          ["ids", "Names"],
          ["distances", "Distances"],
        ],
        relabel,
      ).node,
      html(
        "div",
        { class: "choice" },
        button("−", "Zoom out", () => viewport.zoomBy(0.5)),
        button("+", "Zoom in", () => viewport.zoomBy(2)),
        button("Fit", "Fit the whole feeder", () => viewport.reset()),
      ),
      html(
        "button",
        { class: "enlarge", "aria-pressed": "false", click: (event) => this.enlarge(event.target) },
        "Enlarge",
      ),
    ];
  }

  enlarge(button) {
    button.setAttribute("aria-pressed", this.node.classList.toggle("enlarged"));
    this.node.scrollIntoView({ block: "nearest" });
  }

  useLayout(layout) {
    this.caption.textContent = `${layout.caption} Double-click or pinch to zoom, drag to move.`;
    const [low, high] = layout.extent;
    const stretch = layout.name === "map" ? 1 : MOST_STRETCH;
    this.plot.style.setProperty("--tallness", (stretch * (high[1] - low[1])) / (high[0] - low[0] || 1));
    this.viewport.show(layout);
  }

  show(scene) {
    Object.assign(this, { scene, lit: null });
    if (!this.legend.firstChild) this.drawLegend();
    this.draw();
  }

  light(line) {
    this.lit = line;
    this.glow.setAttribute("d", this.ways?.has(line) ? pathOf(this.ways.get(line)) : "");
  }

  goTo(line) {
    this.viewport.frame(this.route(line).points);
    this.light(line);
    this.plot.scrollIntoView({ block: "nearest" });
  }

  route(line) {
    const { points, routes } = this.viewport.layout;
    return routes[line] ?? { points: this.data.lines[line].ends.map((bus) => points[bus]) };
  }

  drawSoon() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      this.draw();
    });
  }

  draw() {
    if (!this.scene || !this.plot.clientWidth) return;
    const project = this.viewport.projection();
    const [width, height] = [this.plot.clientWidth, this.plot.clientHeight];
    this.tip.hide();
    this.spots = this.viewport.layout.points.map(project);
    this.inView = [...this.spots.keys()].filter((bus) => {
      const [x, y] = this.spots[bus];
      return x > -8 && x < width + 8 && y > -8 && y < height + 8;
    });
    this.ways = new Map(
      [...this.scene.states.keys()].map((line) => {
        const { points, curved } = this.route(line);
        return [line, { spots: points.map(project), curved }];
      }),
    );
    this.measure(width * height);
    this.taken = new Occupancy(width, height);
    const layers = [this.lines(), this.buses(), this.marks(), scaleBar(this)];
    refill(this.picture, layers, lineTags(this), busLabels(this));
  }

  // Buses are as large as their spacing allows. Between close rows, names go above and if possible aslant,
  // to be plainly one bus's.
  measure(area) {
    const pitch = this.viewport.layout.pitch?.map((step, axis) => step * this.viewport.scales()[axis]);
    const spans = [...this.ways.values()]
      .map(spanOf)
      .filter(Boolean)
      .sort((a, b) => a - b);
    const crowd = Math.sqrt(area / this.spots.length) * this.viewport.zoom ** 0.8;
    const room = pitch
      ? Math.min(Math.max(...pitch) / 4.4, Math.min(...pitch) / 2.8, pitch[0] / 6 + 0.8)
      : Math.min((spans[spans.length >> 1] ?? Infinity) / 3.6, crowd / 9);
    this.radius = clamp(room, 1.5, 6.5);
    this.widest = pitch && this.inView.length > 20 ? 1.5 * pitch[0] : Infinity;
    this.tight = Boolean(pitch) && pitch[1] < 44;
    this.aslant = this.tight && pitch[0] > 1.4 * pitch[1];
  }

  lines() {
    const { states, tags } = this.scene;
    const batch = (wanted) => [...states].filter(([line, state]) => state === wanted && !tags.has(line));
    const plain = ["open", "out", "closed"].map((state) => {
      const d = batch(state)
        .map(([line]) => pathOf(this.ways.get(line)))
        .join("");
      return svg("path", { class: `line ${state}`, d, "stroke-width": clamp(this.radius / 3, 0.8, 1.8) });
    });
    const strong = [...tags.keys()].map((line) => {
      const d = pathOf(this.ways.get(line));
      const attributes = { class: `line ${states.get(line)}`, d, "stroke-width": clamp(this.radius / 2, 2.2, 3) };
      return [
        this.radius < 3.5 && svg("path", { class: "line halo", d }),
        svg("path", { ...attributes, "data-line": line }),
      ];
    });
    if (this.inView.length <= MOST_LABELS)
      for (const [line, way] of this.ways) this.reserve(way, tags.has(line) ? 3 : 4);
    this.light(this.lit);
    return [this.glow, plain, strong];
  }

  // Labels keep off lines where they can.
  reserve(way, weight) {
    const legs = way.curved ? [way] : way.spots.slice(1).map((end, at) => ({ spots: [way.spots[at], end] }));
    for (const leg of legs) {
      const count = Math.min(400, Math.ceil((spanOf(leg) * (leg.curved ? 2 : 1)) / CELL));
      for (let at = 1; at < count; at++) this.taken.take(pointOn(leg, at / count), CELL, CELL, weight);
    }
  }

  buses() {
    const { radius, spots } = this;
    const shades = new Map();
    for (const bus of this.inView) {
      const shade = Math.round((SHADES * this.scene.distances[bus]) / (this.farthest || 1));
      shades.set(shade, (shades.get(shade) ?? "") + `M${xy(spots[bus])}h0`);
      this.taken.take(spots[bus], 1.2 * radius + 1, 1.2 * radius + 1, this.inView.length > MOST_LABELS ? 2 : 255);
    }
    const dots = (d, stroke, size) => svg("path", { class: "buses", d, stroke, "stroke-width": 2 * size });
    const colour = (shade) => (shade <= SHADES ? rampColour(this.data.ramp, shade / SHADES) : "#fff");
    return [
      dots([...shades.values()].join(""), "#46525f", radius + clamp(radius / 5, 0.4, 1)),
      [...shades].map(([shade, d]) => dots(d, colour(shade), radius)),
    ];
  }

  marks() {
    const size = clamp(this.radius * 0.62, 2.6, 3.8);
    const switches = [...this.scene.states]
      .filter(([, state]) => state !== "closed")
      .map(([line, state]) => {
        const middle = pointOn(this.ways.get(line), 0.5);
        const mark = lineMark(state, middle, size);
        if (mark) this.taken.take(middle, 2 * size, 2 * size);
        return mark;
      });
    const half = clamp(this.radius + 2, 5, 8);
    for (const bus of this.scene.sources) this.taken.take(this.spots[bus], 2 * half, 2 * half);
    // A ring tells the buses where a line ends from those that it only passes.
    const ringed = [...this.scene.tags.keys()].filter((line) => this.scene.states.get(line) !== "to-open");
    const ends = ringed.flatMap((line) =>
      this.data.lines[line].ends.map((bus) =>
        svg("path", {
          class: `terminal ${this.scene.states.get(line)}`,
          d: `M${xy(this.spots[bus])}${SHAPES.circle(this.radius + 0.9)}`,
        }),
      ),
    );
    return [switches, ends, this.scene.sources.map((bus) => sourceMark(this.spots[bus], half))];
  }

  drawLegend() {
    const sample = (width, ...shapes) => svg("svg", { width, height: 14, "aria-hidden": "true" }, shapes);
    // The same entries for all plans, so that the drawing above keeps its size.
    const plans = this.data.results.flatMap((result) => result.plans);
    const present = new Set(["closed", ...plans.flatMap((plan) => Object.keys(plan.states))]);
    const lines = Object.entries(this.data.stateNames)
      .filter(([state]) => present.has(state))
      .map(([state, name]) => {
        const width = ["closed", "open", "out"].includes(state) ? 1.8 : 3;
        const stroke = svg("path", { class: `line ${state}`, d: "M1 7H29", "stroke-width": width });
        return html("span", {}, sample(30, stroke, lineMark(state, [15, 7], 3.6)), name);
      });
    const ramp = html("span", { class: "ramp" });
    ramp.style.background = `linear-gradient(to right, ${this.data.ramp})`;
    refill(
      this.legend,
      html("span", {}, sample(14, sourceMark([7, 7], 6)), "Source"),
      lines,
      html("span", {}, `Distance (${this.scene.unit}) 0`, ramp, grouped(this.farthest)),
    );
  }

  // A bus under the pointer tells its distance and load, and a tag lights up its line.
  describe(event) {
    const { scene, data } = this;
    const targets = event.buttons ? [] : [...(this.spots ?? []), ...(this.tagSpots ?? [])];
    const hit = nearest(targets, pointerAt(event, this.plot), 16);
    const [line, tag] = [...scene.tags][hit - data.buses.length] ?? [];
    this.light(line);
    if (hit < 0) return this.tip.hide();
    if (tag)
      return this.tip.show(targets[hit], [`${tag}: `, lineEnds(data, line)], data.stateNames[scene.states.get(line)]);
    const distance = `Distance from a source: ${grouped(scene.distances[hit])} ${scene.unit}`;
    const load = data.loads[hit] && `Load: ${data.loads[hit]} kW`;
    this.tip.show(
      targets[hit],
      ["Bus ", isolated(data.buses[hit])],
      scene.sources.includes(hit) ? "Source" : distance,
      load,
    );
  }
}
