// The front, with any two of its measures as the axes. Today's grid is the point TODAY of each result.

const TODAY = -1;

class FrontCard {
  // `page` has choose(series, point) and step(by).
  constructor(data, page, tools, switcher) {
    Object.assign(this, { data, shown: [0, 1] });
    const picker = { pick: (...at) => page.choose(...at), describe: (...at) => this.describe(...at) };
    this.view = new ChartView(this.chart(), picker);
    const slider = { tabindex: 0, role: "slider", "aria-label": "Plan", "aria-valuemin": 0 };
    filled(this.view.node, slider, [...this.view.node.children]);
    this.readout = html("div", { id: "readout" });
    this.hint = html("p", { class: "hint" });
    this.key = html("div", { class: "legend" });
    const step = (text, name, by) =>
      html("button", { "aria-label": name, title: name, click: () => page.step(by) }, text);
    const knee = html("button", { click: () => page.choose(page.series, data.chart.series[page.series].knee) }, "Knee");
    const stepper = html("div", { class: "choice" }, step("‹", "Previous plan", -1), knee, step("›", "Next plan", 1));
    this.node = card(
      data.chart.title,
      [tools, stepper],
      data.measures.length > 2 &&
        html("div", { class: "controls" }, this.axisMenu("Up", 1), this.axisMenu("Across", 0)),
      this.view.node,
      this.readout,
      html("div", { class: "legend" }, switcher, this.key),
      this.hint,
    );
    this.explain();
  }

  get isProper() {
    return this.shown[0] === 0 && this.shown[1] === 1;
  }

  axisMenu(name, side) {
    const axisMenu = menu(name, (at) => {
      this.shown[side] = at;
      this.view.chart = this.chart();
      this.explain();
      this.choose(...this.view.chosen);
      this.view.draw();
    });
    axisMenu.offer(
      this.data.measures.map(({ facts }) => facts[0]),
      this.shown[side],
    );
    return axisMenu.node;
  }

  // A value is its place, followed by the ends of its span if it is uncertain.
  chart() {
    const { chart, measures } = this.data;
    const [across, up] = this.shown.map((at) => measures[at]);
    const point = (x, y) => x && y && Object.assign([x[0], y[0]], { spans: [x.slice(1), y.slice(1)] });
    const series = chart.series.map((one, at) => {
      const points = across.plans[at].map((x, plan) => point(x, up.plans[at][plan]));
      return { ...one, points, today: point(across.today[at], up.today[at]), loose: !this.isProper };
    });
    return { x: across.axis, y: up.axis, series, bounds: this.isProper ? chart.bounds : [] };
  }

  explain() {
    const { series } = this.view.chart;
    const [across, up] = this.shown.map((at) => this.data.measures[at]);
    const points = series.flatMap((one) => one.points);
    const missing = points.filter((point) => !point).length;
    refill(
      this.hint,
      `${up.moreIsBetter ? "Up" : "Down"} and ${across.moreIsBetter ? "right" : "left"} is better. `,
      this.isProper
        ? "Pick a point, or use the arrow keys."
        : "The plans were chosen for minP and T; others may do better here.",
      missing > 0 && ` Not drawn for lack of a value: ${grouped(missing)} of ${grouped(points.length)} plans.`,
    );
    const kinds = [
      [true, "Proven"],
      [false, "Not proven"],
    ].filter(([solid]) => series.some((one) => one.solid.includes(solid)));
    const beyond = (place, { axis }) => axis.gaps.some((gap) => place > gap === gap > 0.5);
    const isFar = series.some(({ today }) => today && (beyond(today[0], across) || beyond(today[1], up)));
    const spanned = [...points, ...series.map((one) => one.today)].some((point) => point?.spans.flat().length);
    refill(
      this.key,
      kinds.map(([solid, text]) =>
        html(
          "span",
          {},
          swatch({ shape: "circle", colour: "#586474", solid: [solid] }),
          text,
          !this.isProper && " plan",
        ),
      ),
      series.some((one) => one.today) &&
        html("span", {}, sample(14, todayMark([7, 7.5])), "Today", isFar && " (off scale)"),
      spanned &&
        html("span", {}, sample(6, svg("path", { class: "span", d: "M3 0V14" })), "Range of an uncertain value"),
    );
  }

  describe(series, point) {
    const result = this.data.results[series];
    const plan = point === TODAY ? result.today : result.plans[point];
    const others = this.shown.filter((at) => at > 1).flatMap((at) => this.data.measures[at].facts);
    const figures = plan.facts
      .filter(([name, value]) => value && others.includes(name))
      .map(([name, value, unit]) => `${name} ${value}${unit === "%" ? "" : " "}${unit}`.trim());
    const whose = this.data.results.length > 1 && result.label;
    return [point === TODAY ? "Today" : `Plan ${point + 1}`, whose, ...plan.objectives, ...figures];
  }

  choose(series, point) {
    const { node } = this.view;
    this.view.choose(series, point);
    node.setAttribute("aria-valuemax", this.data.results[series].plans.length);
    node.setAttribute("aria-valuenow", point + 1);
    const inWords = this.describe(series, point).filter(Boolean).join(" · ");
    node.setAttribute("aria-valuetext", inWords);
    refill(this.readout, inWords);
  }
}
