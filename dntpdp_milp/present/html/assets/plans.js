// The page of a front or of a radial configuration: what is chosen, and everything that follows the choice.

class PlansPage {
  constructor(data) {
    this.data = data;
    this.listing = "changes";
    const picker = { pick: (...at) => this.choose(...at), describe: (...at) => this.describe(...at) };
    this.chart = new ChartView(data.chart, data.isFront && picker);
    this.feeder = new FeederView(data, this.farthest());
    const slots = ["readout", "heading", "exact", "lines", "flow", "plans", "about"];
    this.slot = Object.fromEntries(slots.map((name) => [name, html("div", { id: name })]));
    this.slot.summary = html("span");
    this.slot.facts = html("dl", { class: "facts" });
    this.slot.heading.setAttribute("aria-live", "polite");
    this.node = this.build();
    this.choose(0, data.start);
    if (data.isFront) document.addEventListener("keydown", (event) => this.key(event));
  }

  get result() {
    return this.data.results[this.series];
  }

  farthest() {
    let most = 0;
    for (const result of this.data.results) {
      for (const plan of result.plans) {
        for (const distance of sceneOf(this.data, result, plan).distances)
          if (distance < Infinity) most = Math.max(most, distance);
      }
    }
    return most;
  }

  build() {
    const { data, slot } = this;
    const name = (result) => data.results.length > 1 && html("span", { class: "whose" }, isolated(result.label));
    this.banners = data.results.map((result) => verdictBanner(result.verdict, name(result)));
    const relist = (listing) => {
      this.listing = listing;
      this.showLines();
    };
    const listings = [
      ["changes", data.isFront ? "New" : "To switch"],
      ["open", "Open"],
      ["all", "All"],
    ];
    const save = html(
      "button",
      { click: () => this.saveLines(), title: "All lines, with their states" },
      "Download CSV",
    );
    return [
      pageHead(data.title, slot.summary),
      html("div", { class: "verdicts" }, this.banners),
      data.cautions.map((text) => verdictBanner({ proven: false, headline: "Compare with care.", detail: text })),
      html("div", { class: "pair wide-right" }, this.chartCard(), this.feeder.node),
      html("section", { class: "card" }, slot.heading, slot.facts, slot.exact),
      html(
        "div",
        { class: "pair" },
        card("Lines", [choice("Lines listed", listings, relist).node, save], slot.lines),
        html("div", { class: "stack" }, slot.flow, card("How it was found", null, slot.about)),
      ),
      slot.plans,
    ];
  }

  chartCard() {
    const { data } = this;
    const options = data.results.map((result, at) => [at, [swatch(data.chart.series[at]), isolated(result.label)]]);
    this.switcher = choice("Result", options, (series) => this.switchTo(series));
    this.switcher.node.classList.add("results");
    const switcher = options.length > 1 && this.switcher.node;
    if (!data.isFront) return card(data.chart.title, switcher, this.chart.node, seriesLegend(data.chart));
    const step = (text, name, by) =>
      html("button", { "aria-label": name, title: name, click: () => this.choose(this.series, this.point + by) }, text);
    const knee = html("button", { click: () => this.choose(this.series, data.chart.series[this.series].knee) }, "Knee");
    const stepper = html("div", { class: "choice" }, step("‹", "Previous plan", -1), knee, step("›", "Next plan", 1));
    filled(this.chart.node, { tabindex: 0, role: "slider", "aria-label": "Plan", "aria-valuemin": 1 }, [
      ...this.chart.node.children,
    ]);
    const kinds = [
      [true, "Proven"],
      [false, "Not proven"],
    ].filter(([solid]) => data.chart.series.some((s) => s.solid.includes(solid)));
    const key = kinds.map(([solid, text]) =>
      html("span", {}, swatch({ shape: "circle", colour: "#586474", solid: [solid] }), text),
    );
    const hint = html("p", { class: "hint" }, "Up and left is better. Pick a point, or use the arrow keys.");
    return card(
      data.chart.title,
      stepper,
      this.chart.node,
      this.slot.readout,
      html("div", { class: "legend" }, switcher, html("div", { class: "legend" }, key)),
      hint,
    );
  }

  key(event) {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || event.target.closest?.(".scroll"))
      return;
    const moves = { ArrowLeft: -1, ArrowRight: 1 };
    const inChart = event.target === this.chart.node;
    if (inChart)
      Object.assign(moves, { Home: -Infinity, End: Infinity, PageDown: -10, PageUp: 10, ArrowDown: -1, ArrowUp: 1 });
    if (!(event.key in moves)) return;
    event.preventDefault();
    const count = this.data.results.length;
    if (count > 1 && ["ArrowUp", "ArrowDown"].includes(event.key))
      this.switchTo((this.series + count - moves[event.key]) % count);
    else this.choose(this.series, this.point + moves[event.key]);
  }

  switchTo(series) {
    const all = this.data.chart.series;
    this.choose(
      series,
      this.data.isFront ? nearest(all[series].points, all[this.series].points[this.point], Infinity) : 0,
    );
  }

  describe(series, point) {
    const result = this.data.results[series];
    return [`Plan ${point + 1}`, this.data.results.length > 1 && result.label, ...result.plans[point].objectives];
  }

  choose(series, point) {
    const { data, slot } = this;
    const switched = series !== this.series;
    this.series = series;
    this.point = clamp(point, 0, this.result.plans.length - 1);
    const plan = this.result.plans[this.point];
    this.scene = sceneOf(data, this.result, plan);
    if (switched) this.showResult();
    if (data.isFront) this.markChoice();
    this.feeder.show(this.scene);
    refill(slot.heading, html("div", { class: "card-head" }, this.heading(plan)));
    refill(slot.facts, factTiles(plan.facts.filter(([, value]) => value)));
    refill(
      slot.exact,
      plan.exactTrees && [
        html("span", { class: "muted" }, `T exactly, ${grouped(plan.exactTrees.replaceAll(",", "").length)} digits: `),
        html("span", { id: "trees" }, plan.exactTrees),
      ],
    );
    this.showLines();
    this.showFlow(plan);
  }

  markChoice() {
    const { node } = this.chart;
    this.chart.choose(this.series, this.point);
    node.setAttribute("aria-valuemax", this.result.plans.length);
    node.setAttribute("aria-valuenow", this.point + 1);
    const inWords = this.describe(this.series, this.point).filter(Boolean).join(" · ");
    node.setAttribute("aria-valuetext", inWords);
    refill(this.slot.readout, inWords);
  }

  heading(plan) {
    const { data, result, point } = this;
    const chip = (kind, text) => html("span", { class: `chip ${kind}` }, text);
    return [
      html("h2", {}, data.isFront ? `Plan ${point + 1} of ${result.plans.length}` : "The configuration"),
      html(
        "div",
        { class: "chips" },
        data.results.length > 1 && chip("", isolated(result.label)),
        point === data.chart.series[this.series].knee && chip("", "Knee"),
        data.isFront &&
          (plan.proven
            ? chip("proven", "✓ Proven: no plan beats it")
            : chip("unproven", "Not proven: a better plan may exist")),
      ),
    ];
  }

  showResult() {
    const { result, slot } = this;
    this.switcher.press(this.series);
    this.banners.forEach((banner, at) => banner.classList.toggle("other", at !== this.series));
    refill(slot.summary, result.summary);
    refill(slot.about, provenance(result.notes, result.run));
    if (!this.data.isFront) return;
    const facts = result.plans[0].facts;
    const headers = ["Plan", ...facts.map(([name, , unit]) => (unit ? `${name} (${unit})` : name)), "Proven", "Adds"];
    const rows = result.plans.map((plan, at) => [
      html("button", { class: "link", "aria-label": `Show plan ${at + 1}` }, `${at + 1}`),
      ...plan.facts.map(([, value]) => value),
      plan.proven ? "yes" : "no",
      html(
        "span",
        {},
        plan.tags.map(([line], number) => [number > 0 && ", ", lineEnds(this.data, line)]),
      ),
    ]);
    const pick = (row) => () => {
      this.choose(this.series, rows.indexOf(row));
      this.chart.node.scrollIntoView({ block: "center" });
    };
    const list = table(headers, [...Array(facts.length + 1).keys()], rows, (row) => ({
      class: "action",
      click: pick(row),
    }));
    refill(slot.plans, html("details", { class: "card" }, html("summary", {}, "All plans as a table"), list));
  }

  // Lines to build or switch first, then open ones, then the rest.
  orderedLines() {
    const { states, tags } = this.scene;
    const rest = [...states.keys()].filter((line) => !tags.has(line));
    const closed = (line) => states.get(line) === "closed";
    return [...tags.keys(), ...rest.filter((line) => !closed(line)), ...rest.filter(closed)];
  }

  showLines() {
    const { data, feeder, scene } = this;
    const wanted = {
      changes: (line) => scene.tags.has(line) || scene.states.get(line) === "out",
      open: (line) => !data.conducting.includes(scene.states.get(line)),
      all: () => true,
    }[this.listing];
    const rows = this.orderedLines()
      .filter(wanted)
      .map((line) => {
        const [{ ends, id, km, cost }, state] = [data.lines[line], scene.states.get(line)];
        const tag = scene.tags.has(line) && html("span", { class: `badge ${state}` }, scene.tags.get(line));
        return Object.assign([tag, ...ends.map((bus) => data.buses[bus]), id, data.stateNames[state], km, cost], {
          line,
        });
      });
    const reactions = ({ line }) => ({
      class: "action",
      title: "Show on the feeder",
      click: () => feeder.goTo(line),
      mouseenter: () => feeder.light(line),
      mouseleave: () => feeder.light(null),
    });
    refill(this.slot.lines, table(["", "From", "To", "Line", "State", "Length (km)", "Cost"], [5, 6], rows, reactions));
  }

  showFlow(plan) {
    const flows = [plan.flow, this.result.flowToday];
    const names = new Set([...flows.flatMap(Object.keys).filter((name) => name !== "Remark"), "Remark"]);
    const rows = [...names].map((name) => [name, ...flows.map((flow) => flow[name])]).filter((row) => row[1] || row[2]);
    const headers = ["", this.data.isFront ? "This plan" : "This configuration", "Today"];
    refill(this.slot.flow, rows.length > 0 && card("AC power flow", null, table(headers, [], rows)));
  }

  saveLines() {
    const { data, scene } = this;
    const rows = this.orderedLines().map((line) => {
      const state = scene.states.get(line);
      return [
        data.lines[line].csv,
        Number(state.startsWith("new")),
        Number(data.conducting.includes(state)),
        state,
      ].join();
    });
    const name = data.isFront ? `${data.title}-plan-${this.point + 1}.csv` : `${data.title}-configuration.csv`;
    download(name, ["id,from,to,length_km,cost,new,status,state", ...rows, ""].join("\r\n"));
  }
}
