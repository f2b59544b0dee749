// Step charts. Points and ticks come as places from 0 to 1, so no large number is ever parsed.

const SHAPES = {
  circle: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  square: (r) => `m${-0.9 * r} ${-0.9 * r}h${1.8 * r}v${1.8 * r}h${-1.8 * r}z`,
  triangle: (r) => `m0 ${-1.25 * r}l${1.15 * r} ${2 * r}h${-2.3 * r}z`,
  diamond: (r) => `m0 ${-1.25 * r}l${1.25 * r} ${1.25 * r}l${-1.25 * r} ${1.25 * r}l${-1.25 * r} ${-1.25 * r}z`,
  wedge: (r) => `m0 ${1.25 * r}l${1.15 * r} ${-2 * r}h${-2.3 * r}z`,
};

function marker(series, spot, radius, solid, attributes = {}) {
  const d = `M${xy(spot)}${SHAPES[series.shape](radius)}`;
  return svg("path", {
    d,
    fill: solid ? series.colour : "none",
    stroke: series.colour,
    class: "marker",
    ...attributes,
  });
}

function todayMark([x, y], attributes = {}) {
  const corners = Array.from({ length: 10 }, (_, at) => {
    const [radius, angle] = [at % 2 ? 3 : 7, (at * Math.PI) / 5];
    return xy([x + radius * Math.sin(angle), y - radius * Math.cos(angle)]);
  });
  return svg("path", { class: "today", d: `M${corners.join("L")}z`, ...attributes });
}

function stepLine(series, spots) {
  const d = spots.map(([x, y], at) => (at ? `H${x.toFixed(1)}V${y.toFixed(1)}` : `M${xy([x, y])}`)).join("");
  const dash = series.solid ? null : series.dash.map((length) => 2 * length).join(" ");
  return svg("path", { d, stroke: series.colour, "stroke-dasharray": dash, class: series.solid ? "stairs" : "curve" });
}

function swatch(series) {
  const [width, solid] = series.solid ? [14, series.solid.length && series.solid.every(Boolean)] : [28, null];
  const shape = series.solid
    ? marker(series, [7, 7], 4, solid)
    : stepLine(series, [
        [0, 7],
        [28, 7],
      ]);
  return sample(width, shape);
}

function seriesLegend(chart) {
  return html(
    "div",
    { class: "legend" },
    chart.series.map((s) => html("span", {}, swatch(s), isolated(s.label))),
  );
}

class ChartView {
  // `picker`, if given, has pick(series, point) and describe(series, point).
  constructor(chart, picker) {
    this.chart = chart;
    this.picture = svg("svg", { "aria-hidden": "true" });
    const label = `${chart.y.title} against ${chart.x.title}`;
    this.node = html("div", { class: "plot chart", role: "img", "aria-label": label }, this.picture);
    this.cursor = svg("g", { class: "cursor" });
    this.limits = svg("g");
    this.chosen = null;
    whenResized(this.node, () => this.draw());
    if (picker) this.listen(picker);
  }

  listen(picker) {
    const tip = tooltip(this.node);
    this.node.addEventListener("click", (event) => {
      const hit = this.pointNear(event);
      if (hit) picker.pick(...hit);
    });
    this.node.addEventListener("pointermove", (event) => {
      const hit = event.pointerType !== "touch" && this.pointNear(event);
      this.node.classList.toggle("pointing", Boolean(hit));
      if (hit) tip.show(this.spots[hit[0]][hit[1]], ...picker.describe(...hit));
      else tip.hide();
    });
    for (const name of ["pointerleave", "keydown"]) this.node.addEventListener(name, tip.hide);
  }

  // Where points coincide, the chosen series keeps the choice.
  pointNear(event) {
    const all = (this.spots ?? []).flatMap((spots, series) => spots.map((_, point) => [series, point]));
    if (this.spots) all.push([this.chosen[0], TODAY]);
    all.sort((a, b) => (b[0] === this.chosen[0]) - (a[0] === this.chosen[0]));
    return all[
      nearest(
        all.map(([s, p]) => this.spots[s][p]),
        pointerAt(event, this.node),
        40,
      )
    ];
  }

  choose(series, point) {
    this.chosen = [series, point];
    if (!this.spots) return;
    const [spot, today] = [this.spots[series][point], this.spots[series][TODAY]];
    // Bounds and today's grid belong to one result's problem, so only the chosen result's are shown.
    refill(
      this.limits,
      this.chart.bounds.filter((bound) => bound.series === series).map((bound) => this.bound(bound)),
    );
    refill(
      this.cursor,
      this.kneeNote(series),
      today && todayMark(today, { "data-today": true }),
      spot && [
        svg("path", {
          class: "guide",
          d: `M${this.left} ${spot[1]}H${spot[0] - 9}M${spot[0]} ${spot[1] + 9}V${this.bottom}`,
        }),
        svg("circle", { cx: spot[0], cy: spot[1], r: 9 }),
      ],
    );
  }

  fit() {
    this.left = 34 + Math.max(...this.chart.y.ticks.map(([, text]) => textWidth(text, 12)), 0);
    [this.right, this.top, this.bottom] = [this.node.clientWidth - 6, 6, this.node.clientHeight - 44];
  }

  // A plan that lacks one of the two measures has no spot.
  draw() {
    const { chart } = this;
    this.fit();
    const spotOf = (point) => point && [this.x(point[0]), this.y(point[1])];
    this.spots = chart.series.map(({ points, today }) => Object.assign(points.map(spotOf), { [TODAY]: spotOf(today) }));
    const most = Math.max(...this.spots.map((spots) => spots.length));
    const radius = clamp((this.right - this.left) / most / 2.6, 2.2, 4.5);
    refill(
      this.picture,
      this.axes(),
      this.limits,
      chart.series.map((series, at) => (series.loose ? this.spans(series) : stepLine(series, this.spots[at]))),
      chart.series.map((series, at) =>
        series.solid?.map(
          (solid, point) =>
            this.spots[at][point] &&
            marker(series, this.spots[at][point], radius + (at && !solid ? 0.9 : 0), solid, {
              "data-point": `${at}-${point + 1}`,
            }),
        ),
      ),
      this.cursor,
    );
    if (this.chosen) this.choose(...this.chosen);
  }

  spans({ points, today }) {
    const strokes = [...points, today]
      .filter(Boolean)
      .map(({ 0: x, 1: y, spans: [across, up] }) => [
        across.length ? `M${this.x(across[0])} ${this.y(y)}H${this.x(across[1])}` : "",
        up.length ? `M${this.x(x)} ${this.y(up[0])}V${this.y(up[1])}` : "",
      ]);
    return svg("path", { class: "span", d: strokes.flat().join("") });
  }

  x(place) {
    return this.left + place * (this.right - this.left);
  }

  y(place) {
    return this.bottom - place * (this.bottom - this.top);
  }

  axes() {
    const { chart, left, right, top, bottom } = this;
    const widest = Math.max(...chart.x.ticks.map(([, text]) => textWidth(text, 12)));
    const pitch = chart.x.ticks.length > 1 ? this.x(chart.x.ticks[1][0]) - this.x(chart.x.ticks[0][0]) : Infinity;
    const every = Math.max(1, Math.ceil((widest + 10) / pitch));
    const grid = [
      ...chart.x.ticks.map(([at]) => `M${this.x(at)} ${top}V${bottom}`),
      ...chart.y.ticks.map(([at]) => `M${left} ${this.y(at)}H${right}`),
    ];
    const slashes = (x, y) => svg("path", { class: "break", d: `M${x - 7} ${y + 3}l10 -10m-6 14l10 -10` });
    const inside = (middle, text, size) => Math.min(middle, right + 6 - textWidth(text, size) / 2);
    const turned = `translate(12 ${(top + bottom) / 2}) rotate(-90)`;
    return [
      svg("path", { class: "grid", d: grid.join("") }),
      svg("path", { class: "frame", d: `M${left} ${top}V${bottom}H${right}` }),
      chart.x.gaps.map((gap) => slashes(this.x(gap), bottom)),
      chart.y.gaps.map((gap) => slashes(left, this.y(gap))),
      chart.x.ticks.map(
        ([at, text], number) =>
          number % every === 0 && svg("text", { class: "tick", x: inside(this.x(at), text, 12), y: bottom + 17 }, text),
      ),
      chart.y.ticks.map(([at, text]) => svg("text", { class: "tick end", x: left - 7, y: this.y(at) + 4 }, text)),
      svg("text", { class: "title", x: inside((left + right) / 2, chart.x.title, 13), y: bottom + 38 }, chart.x.title),
      svg("text", { class: "title", transform: turned }, chart.y.title),
    ];
  }

  // The shaded side is where no plan can be.
  bound(bound) {
    const { left, right, top, bottom } = this;
    const [x, y] = [this.x(bound.at), this.y(bound.at)];
    const ceiling = Math.max(top, ...this.chart.bounds.filter((b) => b.axis === "y").map((b) => this.y(b.at)));
    const [line, shade, place] =
      bound.axis === "x"
        ? [`M${x} ${top}V${bottom}`, `H${left}V${top}z`, `translate(${x + 14} ${ceiling + 26}) rotate(-90)`]
        : [`M${left} ${y}H${right}`, `V${top}H${left}z`, `translate(${left + 0.16 * (right - left)} ${y + 15})`];
    const stroke = this.chart.series[bound.series].colour;
    return svg(
      "g",
      { class: "bound" },
      svg("path", { class: "shade", d: line + shade }),
      svg("path", { class: "limit", d: line, stroke }),
      svg("text", { transform: place, fill: stroke, class: bound.axis === "x" ? "end" : null }, bound.text),
    );
  }

  kneeNote(series) {
    const knee = this.spots[series][this.chart.series[series].knee];
    if (!knee || this.spots[series].length < 3) return null;
    const [x, y] = knee;
    const leftward = x - 48 > this.left;
    const place = { x: x + (leftward ? -11 : 11), y: y - 24 > this.top ? y - 10 : y + 17 };
    return svg("text", { class: leftward ? "note end" : "note", ...place }, "knee");
  }
}
