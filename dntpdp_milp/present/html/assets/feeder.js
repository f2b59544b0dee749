// The feeder drawing. Buses and plain lines are batched into a few paths, so that 10,000 of them stay quick.

const SHADES = 32;

class FeederView {
  // `controls` stand above the drawing, and `story` below it.
  constructor(data, controls, story) {
    Object.assign(this, { data, labelling: "ids", lit: null });
    this.picture = svg("svg", { "aria-hidden": "true" });
    const about = "The feeder. Plus and minus zoom; its lines are listed in the table below.";
    this.plot = html("div", { class: "plot feeder", tabindex: 0, role: "img", "aria-label": about }, this.picture);
    this.glow = svg("path", { class: "line glow" });
    this.legend = html("div", { class: "legend" });
    this.caption = html("p", { class: "hint" });
    this.tip = tooltip(this.plot);
    this.viewport = new Viewport(this.plot, () => this.drawSoon());
    this.node = card(
      "The feeder",
      this.tools(),
      html("div", { class: "controls" }, controls),
      this.plot,
      story,
      this.legend,
      this.caption,
    );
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
    this.valuesName = html("span");
    return [
      layouts.length > 1 && choice("Layout", layouts, (layout) => this.useLayout(layout)).node,
      choice(
        "Bus labels",
        [
          ["ids", "Names"],
          ["values", this.valuesName],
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

  show(scene, paint, flows, name) {
    Object.assign(this, { scene, paint, flows, lit: null });
    this.node.querySelector("h2").textContent = name === "Today" ? "The feeder today" : "The feeder";
    this.valuesName.textContent = paint.line ? "Voltages" : "Distances";
    this.drawLegend();
    this.draw();
  }

  valueText(bus) {
    if (this.paint.line) return this.flows.voltages[bus]?.value.toFixed(3);
    return this.scene.distances[bus] < Infinity && grouped(this.scene.distances[bus]);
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
    const layers = [this.shadow(), this.lines(), this.buses(), this.marks(), this.alarms(), scaleBar(this)];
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
    const plain = ["open", "out", "dead", "closed"].map((state) => {
      const d = batch(state)
        .map(([line]) => pathOf(this.ways.get(line)))
        .join("");
      return svg("path", { class: `line ${state}`, d, "stroke-width": clamp(this.radius / 3, 0.8, 1.8) });
    });
    const strong = [...tags.keys()].map((line) => {
      const d = pathOf(this.ways.get(line));
      const width = this.paintOn(line) ? this.paintWidth(this.paintOn(line)) + 4 : clamp(this.radius / 2, 2.2, 3);
      const attributes = { class: `line ${states.get(line)}`, d, "stroke-width": width };
      return [
        this.radius < 3.5 && svg("path", { class: "line halo", d }),
        svg("path", { ...attributes, "data-line": line }),
      ];
    });
    if (this.inView.length <= MOST_LABELS)
      for (const [line, way] of this.ways) this.reserve(way, tags.has(line) ? 3 : 4);
    this.light(this.lit);
    const [old, tagged] = [false, true].map((wanted) => [...states.keys()].filter((line) => tags.has(line) === wanted));
    return [this.glow, plain, this.painted(old, true), strong, this.painted(tagged, false)];
  }

  // The shade of a closed line, counted from 1, if it has one. Its buses show a lettered line's voltage.
  paintOn(line) {
    const { states, tags } = this.scene;
    const isPainted = this.data.conducting.includes(states.get(line)) && (this.paint.widens || !tags.has(line));
    const found = isPainted && this.paint.line?.(line);
    return found && 1 + Math.round(SHADES * darkness(this.paint, found.value));
  }

  // For loadings, width repeats what colour says.
  paintWidth(shade) {
    return clamp(this.radius * 0.7, 2.4, 4) * (this.paint.widens ? 0.6 + (1.4 * shade) / SHADES : 0.8);
  }

  // A casing keeps pale lines visible. A lettered line has its own colour around it instead.
  painted(lines, cased) {
    const shades = new Map();
    for (const line of this.paint.line ? lines : []) {
      const shade = this.paintOn(line);
      if (shade) shades.set(shade, (shades.get(shade) ?? "") + pathOf(this.ways.get(line)));
    }
    const strokes = (colour, more) =>
      [...shades].map(([shade, d]) =>
        svg("path", { class: "painted", d, stroke: colour(shade), "stroke-width": this.paintWidth(shade) + more }),
      );
    return [
      cased && strokes(() => "#46525f", 1),
      strokes((shade) => rampColour(this.data.ramp, (shade - 1) / SHADES), 0),
    ];
  }

  // Grey behind all that has no supply, which shows even where buses are too small for their crosses.
  shadow() {
    const lines = [...this.scene.states].filter(([, state]) => state === "dead");
    const d = [
      ...darkBuses(this.scene).map((bus) => `M${xy(this.spots[bus])}h0`),
      ...lines.map(([line]) => pathOf(this.ways.get(line))),
    ].join("");
    return d && svg("path", { class: "shadow", d, "stroke-width": 2 * this.radius + 11 });
  }

  alarms() {
    const { paint, ways } = this;
    const buses = this.inView.filter((bus) => paint.bus?.(bus)?.broken).map((bus) => this.spots[bus]);
    const lines = [...ways.keys()].filter((line) => paint.line?.(line)?.broken);
    const spots = [...buses, ...lines.map((line) => pointOn(ways.get(line), 0.5))];
    const size = buses.length ? 1.75 * this.radius + 0.5 : 7;
    if (spots.length <= MOST_LABELS) for (const spot of spots) this.taken.take(spot, 1.6 * size, 1.6 * size);
    return spots.length > 0 && alarmMark(spots, size);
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
    // The outlines of tiny buses would hide the colours of the lines.
    const hidden = (bus) => this.paint.line && radius < 2.5 && this.scene.distances[bus] < Infinity;
    for (const bus of this.inView) {
      const found = this.paint.bus?.(bus);
      const shade = found ? Math.round(SHADES * darkness(this.paint, found.value)) : Infinity;
      if (!hidden(bus)) shades.set(shade, (shades.get(shade) ?? "") + `M${xy(spots[bus])}h0`);
      this.taken.take(spots[bus], 1.2 * radius + 1, 1.2 * radius + 1, this.inView.length > MOST_LABELS ? 2 : 255);
    }
    const dots = (d, stroke, size) => svg("path", { class: "buses", d, stroke, "stroke-width": 2 * size });
    const colour = (shade) => (shade <= SHADES ? rampColour(this.data.ramp, shade / SHADES) : "#fff");
    return [
      dots([...shades.values()].join(""), "#46525f", radius + clamp(radius / 5, 0.4, 1)),
      [...shades].map(([shade, d]) => dots(d, colour(shade), radius)),
      darkMark(
        this.inView.filter((bus) => this.scene.distances[bus] === Infinity).map((bus) => spots[bus]),
        Math.max(0.6 * radius, 2),
      ),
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
    const ringed = [...this.scene.tags.keys()].filter(
      (line) => !["to-open", "out"].includes(this.scene.states.get(line)),
    );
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
    const { data, scene } = this;
    // The same entries for all plans, so that the drawing above keeps its size.
    const plans = data.results.flatMap((result) => [...result.plans, result.today ?? { states: {} }]);
    const present = new Set(
      scene.outage ? scene.states.values() : ["closed", ...plans.flatMap((plan) => Object.keys(plan.states))],
    );
    const lines = Object.entries({
      ...data.stateNames,
      ...(scene.outage && { closed: "Closed", open: "Open" }),
      dead: null,
    })
      .filter(([state, name]) => name && present.has(state))
      .map(([state, name]) => {
        const width = ["closed", "open", "out"].includes(state) ? 1.8 : 3;
        const stroke = svg("path", { class: `line ${state}`, d: "M1 7H29", "stroke-width": width });
        return html("span", {}, sample(30, stroke, lineMark(state, [15, 7], 3.6)), name);
      });
    const dark = [svg("path", { class: "shadow", d: "M7 7h0", "stroke-width": 14 }), darkMark([[7, 7]], 3)];
    refill(
      this.legend,
      html("span", {}, sample(14, sourceMark([7, 7], 6)), "Source"),
      lines,
      scene.distances.includes(Infinity) && html("span", {}, sample(14, dark), "Without supply"),
      paintLegend(this.paint, data.ramp),
    );
  }

  // A bus under the pointer tells its figures, and a tag, or the middle of a line with a loading, lights up its line.
  describe(event) {
    const { scene, data, flows } = this;
    if (event.buttons || !this.spots) return this.tip.hide();
    const loaded = this.paint.widens ? [...this.ways.keys()].filter((line) => this.paintOn(line)) : [];
    const targets = [...this.spots, ...this.tagSpots, ...loaded.map((line) => pointOn(this.ways.get(line), 0.5))];
    const hit = nearest(targets, pointerAt(event, this.plot), 16);
    const line = [...scene.tags.keys(), ...loaded][hit - data.buses.length];
    this.light(line);
    if (hit < 0) return this.tip.hide();
    if (line != null) {
      const [state, loading] = [scene.states.get(line), flows.loadings?.get(line)];
      const title = [scene.tags.has(line) && `${scene.tags.get(line)}: `, lineEnds(data, line)];
      const figure = loading && data.conducting.includes(state) && `Loading: ${loadingText(loading)}`;
      return this.tip.show(targets[hit], title, data.lines[line].id, data.stateNames[state], figure);
    }
    const distance = `Distance from a source: ${grouped(scene.distances[hit])} ${scene.unit}`;
    this.tip.show(
      targets[hit],
      ["Bus ", isolated(data.buses[hit])],
      scene.distances[hit] === Infinity ? "Without supply" : scene.sources.includes(hit) ? "Source" : distance,
      flows.voltages?.[hit] && `Voltage: ${voltageText(flows.voltages[hit])}`,
      data.loads[hit] && `Load: ${data.loads[hit]} kW`,
    );
  }
}
