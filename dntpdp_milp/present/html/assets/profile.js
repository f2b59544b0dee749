// Voltage against the distance from a source, along each closed line, with today's grid behind it.

class ProfileView extends ChartView {
  constructor(data, colour) {
    super({ x: { title: "distance from a source" }, y: { title: "Voltage" } });
    this.data = data;
    this.node.id = "profile";
    this.key = html("div", { class: "legend" });
    this.remark = html("p", { class: "hint" });
    this.colour = colour;
    const tip = tooltip(this.node);
    for (const name of ["pointermove", "click"]) this.node.addEventListener(name, (e) => this.describe(e, tip));
    this.node.addEventListener("mouseleave", tip.hide);
  }

  // Each curve has a name, a scene and flows. The first is the chosen one.
  show(scales, curves, remark) {
    Object.assign(this, { scales, curves: curves.filter((curve) => !curve.flows.lack) });
    this.node.hidden = !scales || !this.curves.length;
    refill(this.remark, remark, " ", curves[0].flows.lack);
    const stroke = (curve) => sample(28, this.stroke(curve, "M0 7H28"));
    refill(
      this.key,
      this.curves.map((curve) => html("span", {}, stroke(curve), curve.name)),
    );
    if (this.node.hidden) return;
    this.chart = scales;
    this.draw();
  }

  stroke(curve, d) {
    return svg("path", { d, class: curve.behind ? "profile behind" : "profile", stroke: this.colour });
  }

  draw() {
    if (!this.curves?.length || !this.node.clientWidth) return;
    this.fit();
    const share = ({ ends: [low, high] }, value) => (value - low) / (high - low);
    const layers = this.curves.map((curve) => {
      const { scene, flows } = curve;
      curve.spots = flows.voltages.map(
        (pu, bus) => pu && [this.x(share(this.chart.x, scene.distances[bus])), this.y(share(this.chart.y, pu.value))],
      );
      const legs = [...scene.states]
        .filter(([, state]) => this.data.conducting.includes(state))
        .map(([line]) => this.data.lines[line].ends.map((bus) => curve.spots[bus]))
        .filter((ends) => ends.every(Boolean));
      const few = !curve.behind && curve.spots.length <= MOST_LABELS;
      const dots = curve.spots.map((spot) => (spot ? `M${xy(spot)}h0` : "")).join("");
      return [
        this.stroke(curve, legs.map(([from, to]) => `M${xy(from)}L${xy(to)}`).join("")),
        few && svg("path", { class: "buses", d: dots, stroke: this.colour, "stroke-width": 4 }),
      ];
    });
    const limits = this.scales.limits.map(([at, text]) => [
      svg("path", { class: "limit alarming", d: `M${this.left} ${this.y(at)}H${this.right}` }),
      svg("text", { class: "note alarming", x: this.left + 6, y: this.y(at) + (at > 0.93 ? 14 : -5) }, text),
    ]);
    refill(this.picture, this.axes(), layers.reverse(), limits);
  }

  describe(event, tip) {
    const [curve] = this.curves;
    const bus = nearest(curve.spots ?? [], pointerAt(event, this.node), 24);
    if (bus < 0) return tip.hide();
    tip.show(curve.spots[bus], ["Bus ", isolated(this.data.buses[bus])], voltageText(curve.flows.voltages[bus]));
  }
}
