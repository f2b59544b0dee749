// The page of a front or of a radial configuration: what is chosen, and everything that follows the choice.

class PlansPage {
  constructor(data) {
    const { flows } = data.results[0];
    Object.assign(this, { data, listing: "changes", outageLine: null, lastPlan: data.start });
    this.colouring = flows && data.isAboutFlows ? "voltage" : "distance";
    this.scenarioName = flows?.scenarios[flows.opening];
    this.farthest = this.farthestBus();
    this.profile = new ProfileView(data, data.chart.series[0].colour);
    const slots = ["heading", "exact", "lines", "flow", "scenarios", "outages", "plans", "about", "story"];
    this.slot = Object.fromEntries(slots.map((name) => [name, html("div", { id: name })]));
    this.slot.summary = html("span");
    this.slot.facts = html("dl", { class: "facts" });
    for (const name of ["heading", "story"]) this.slot[name].setAttribute("aria-live", "polite");
    this.feeder = new FeederView(data, this.feederControls(), this.slot.story);
    this.node = this.build();
    this.choose(0, data.start);
    if (data.isFront) document.addEventListener("keydown", (event) => this.key(event));
  }

  get result() {
    return this.data.results[this.series];
  }

  get plan() {
    return this.point === TODAY ? this.result.today : this.result.plans[this.point];
  }

  get planName() {
    if (this.point === TODAY) return "Today";
    return this.data.isFront ? `Plan ${this.point + 1}` : "This configuration";
  }

  farthestBus() {
    let most = 0;
    for (const result of this.data.results) {
      for (const plan of [...result.plans, result.today].filter(Boolean)) {
        for (const distance of sceneOf(this.data, result, plan).distances)
          if (distance < Infinity) most = Math.max(most, distance);
      }
    }
    return most;
  }

  // Flows are those before any outage, so an outage and a colouring by flows each end the other.
  feederControls() {
    const colourings = [
      ["distance", "Distance"],
      ["voltage", "Voltage"],
      this.data.results.some((result) => result.flows?.loading) && ["loading", "Loading"],
    ];
    this.colours = choice("Colour by", colourings.filter(Boolean), (colouring) =>
      this.change({ colouring }, colouring !== "distance" && { outageLine: null }),
    );
    this.scenarioMenu = menu("Scenario", (at) =>
      this.change(
        { scenarioName: this.result.flows.scenarios[at], outageLine: null },
        this.colouring === "distance" && { colouring: "voltage" },
      ),
    );
    this.outageMenu = menu("Outage", (at) => this.change({ outageLine: this.outages[at - 1]?.line }));
    const colours = this.data.results.some((result) => result.flows) && this.colours.node;
    const assessed = this.data.results.some((result) => [result.today, ...result.plans].some((x) => x?.outages));
    return (colours || assessed) && [colours, this.scenarioMenu.node, assessed && this.outageMenu.node];
  }

  change(...choices) {
    Object.assign(this, ...choices);
    this.showFeeder();
  }

  build() {
    const { data, slot } = this;
    const name = (result) => data.results.length > 1 && html("span", { class: "whose" }, isolated(result.label));
    this.banners = data.results.map((result) => verdictBanner(result.verdict, name(result)));
    const listings = [
      ["changes", data.isFront ? "New" : "To switch"],
      ["open", "Open"],
      ["all", "All"],
    ];
    const relist = choice("Lines listed", listings, (listing) => this.change({ listing }));
    const saveLines = () => this.save("", lineCsv(data, this.scene));
    const save = html("button", { click: saveLines, title: "All lines, with their states" }, "Download CSV");
    const [first, second] = this.chartCards();
    return [
      pageHead(data.title, slot.summary),
      html("div", { class: "verdicts" }, this.banners),
      data.cautions.map((text) => verdictBanner({ proven: false, headline: "Compare with care.", detail: text })),
      html("div", { class: "pair wide-right" }, first, this.feeder.node),
      html("section", { class: "card" }, slot.heading, slot.facts, slot.exact),
      html("div", { class: "pair fluid" }, second, slot.outages, slot.scenarios),
      html(
        "div",
        { class: "pair" },
        html("div", { class: "stack" }, data.isFront && slot.flow, card("Lines", [relist.node, save], slot.lines)),
        html("div", { class: "stack" }, !data.isFront && slot.flow, card("How it was found", null, slot.about)),
      ),
      slot.plans,
    ];
  }

  // The chart beside the feeder, and the one further down. Distances say little where minP was not the aim.
  chartCards() {
    const { data, profile } = this;
    const options = data.results.map((result, at) => [at, [swatch(data.chart.series[at]), isolated(result.label)]]);
    this.switcher = choice("Result", options, (series) => this.switchTo(series));
    this.switcher.node.classList.add("results");
    const switcher = options.length > 1 && this.switcher.node;
    const toggle = () => this.choose(this.series, this.point === TODAY ? this.lastPlan : TODAY);
    this.todayButton = html("button", { click: toggle, title: "Show today's grid, or go back" }, "Today");
    const hasFlows = data.results.some((result) => result.flows);
    const profileCard = (tools) =>
      hasFlows && card("Voltage profile", tools, profile.node, profile.key, profile.remark);
    if (data.isFront) {
      this.front = new FrontCard(data, this, this.todayButton, switcher);
      return [this.front.node, profileCard()];
    }
    const tools = [switcher, this.todayButton];
    if (hasFlows && !data.isAboutMinP) return [profileCard(tools), null];
    return [card(data.chart.title, tools, new ChartView(data.chart).node, seriesLegend(data.chart)), profileCard()];
  }

  key(event) {
    const isTaken = event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey;
    if (isTaken || event.target.closest?.(".scroll, select")) return;
    const moves = { ArrowLeft: -1, ArrowRight: 1 };
    if (event.target === this.front.view.node)
      Object.assign(moves, { Home: -Infinity, End: Infinity, PageDown: -10, PageUp: 10, ArrowDown: -1, ArrowUp: 1 });
    if (!(event.key in moves)) return;
    event.preventDefault();
    const count = this.data.results.length;
    if (count > 1 && ["ArrowUp", "ArrowDown"].includes(event.key))
      this.switchTo((this.series + count - moves[event.key]) % count);
    else this.step(moves[event.key]);
  }

  step(by) {
    this.choose(this.series, Math.max(0, this.lastPlan + by));
  }

  switchTo(series) {
    const all = this.data.chart.series;
    if (this.point === TODAY || !this.data.isFront) return this.choose(series, this.point);
    this.choose(series, nearest(all[series].points, all[this.series].points[this.point], Infinity));
  }

  choose(series, point) {
    const { data, slot } = this;
    const switched = series !== this.series;
    this.series = series;
    this.point = clamp(point, this.result.today ? TODAY : 0, this.result.plans.length - 1);
    if (this.point !== TODAY) this.lastPlan = this.point;
    const { plan, result } = this;
    this.scene = sceneOf(data, result, plan);
    if (switched) this.showResult();
    this.front?.choose(series, this.point);
    this.todayButton.setAttribute("aria-pressed", this.point === TODAY);
    refill(slot.heading, html("div", { class: "card-head" }, this.heading()));
    refill(slot.facts, factTiles(plan.facts.filter(([, value]) => value)));
    refill(
      slot.exact,
      plan.exactTrees && [
        html("span", { class: "muted" }, `T exactly, ${grouped(plan.exactTrees.replaceAll(",", "").length)} digits: `),
        html("span", { id: "trees" }, plan.exactTrees),
      ],
    );
    refill(slot.flow, plan.cells && comparisonCard(this.planName, plan.cells, result.cellsToday));
    refill(slot.scenarios, plan.scenarios && scenarioCard(plan.scenarios));
    this.showOutages();
    this.showFeeder();
  }

  heading() {
    const { data, result, point, plan } = this;
    const chip = (kind, text) => html("span", { class: `chip ${kind}` }, text);
    const name = data.isFront ? `${this.planName} of ${result.plans.length}` : "The configuration";
    return [
      html("h2", {}, point === TODAY ? "Today's grid" : name),
      html(
        "div",
        { class: "chips" },
        data.results.length > 1 && chip("", isolated(result.label)),
        point === data.chart.series[this.series].knee && chip("", "Knee"),
        "proven" in plan &&
          (plan.proven
            ? chip("proven", "✓ Proven: no plan beats it in minP and T")
            : chip("unproven", "Not proven: a better plan may exist")),
      ),
    ];
  }

  showResult() {
    const { data, result, slot } = this;
    this.switcher.press(this.series);
    this.todayButton.hidden = !result.today;
    this.banners.forEach((banner, at) => banner.classList.toggle("other", at !== this.series));
    refill(slot.summary, result.summary);
    refill(slot.about, provenance(result.notes, result.run));
    this.profile.colour = data.chart.series[this.series].colour;
    this.sceneToday = result.today && sceneOf(data, result, result.today);
    if (!data.isFront) return;
    const list = planTable(data, result, (point) => {
      this.choose(this.series, point);
      this.front.view.node.scrollIntoView({ block: "center" });
    });
    refill(slot.plans, html("details", { class: "card" }, html("summary", {}, "All plans as a table"), list));
  }

  showOutages() {
    const { data, plan, slot } = this;
    const outages = (this.outages = outagesOf(plan));
    const names = outages.map((outage) => `${lineId(data, outage.line)}: ${outageOutcome(outage)}`);
    this.outageMenu.offer([outages.length ? "None" : plan.outages ? "Not on this page" : "Not assessed", ...names]);
    if (!outages.length) {
      const lack = typeof plan.outages === "string" && html("p", { class: "muted" }, plan.outages);
      return refill(slot.outages, lack && card("Single outages", null, lack));
    }
    const pick = (outageLine) => {
      this.change({ outageLine });
      this.feeder.viewport.reset();
      this.outageMenu.select.focus({ preventScroll: true });
      this.feeder.node.scrollIntoView({ block: "nearest" });
    };
    const name = this.point === TODAY ? "today" : data.isFront ? this.point + 1 : "operation";
    const save = () => this.save("-outages", outageCsv(data, this.result, this.scene, outages, name));
    const button = html("button", { click: save }, "Download outages");
    refill(slot.outages, card("Single outages, worst first", button, outageTable(data, outages, pick)));
  }

  // Everything that depends on the colouring, the scenario or the outage.
  showFeeder() {
    const { data, result, slot } = this;
    const names = result.flows?.scenarios ?? [];
    const scenario = names.includes(this.scenarioName) ? names.indexOf(this.scenarioName) : result.flows?.opening;
    const flows = flowsOf(result, this.plan, this.scene, scenario);
    const at = this.outages.findIndex((outage) => outage.line === this.outageLine);
    const unrated = this.colouring === "loading" && !result.flows?.loading;
    const colouring = at >= 0 || unrated ? "distance" : this.colouring;
    const scene = at < 0 ? this.scene : sceneAfter(data, result, this.scene, this.outages[at]);
    this.colours.press(colouring);
    this.scenarioMenu.offer(names, scenario);
    this.outageMenu.select.selectedIndex = at + 1;
    // The story takes room from the drawing, so it comes first.
    refill(slot.story, at >= 0 ? outageStory(data, scene) : colouring !== "distance" && flows.lack);
    const paint = paintOf(colouring, data, result, scene, flows, this.farthest);
    this.feeder.show(scene, paint, at < 0 ? flows : {}, this.planName);
    refill(slot.lines, lineTable(data, this.scene, flows, this.listing, this.feeder));
    const curves = [{ name: this.planName, scene: this.scene, flows }];
    if (this.point !== TODAY && result.today) {
      const today = flowsOf(result, result.today, this.sceneToday, scenario);
      curves.push({ name: "Today", scene: this.sceneToday, flows: today, behind: true });
    }
    const remark = [
      names.length > 0 && ["In scenario ", isolated(names[scenario]), ". "],
      at >= 0 && "Before the outage.",
    ];
    this.profile.show(result.flows, curves, remark);
  }

  save(suffix, text) {
    const which = this.point === TODAY ? "today" : this.data.isFront ? `plan-${this.point + 1}` : "configuration";
    download(`${this.data.title}-${which}${suffix}.csv`, text);
  }
}
