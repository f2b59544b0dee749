// A plan's single outages: the table, its CSV, and what one of them does to the feeder.

// Worst first. A plan that has none on this page gives an empty list.
function outagesOf(plan) {
  if (!Array.isArray(plan.outages)) return [];
  return plan.outages.map(([line, text, kw, boundKw, proven, dark, toOpen, toClose, darkSources]) => ({
    ...{ line, text, kw, boundKw, proven, dark, toOpen, toClose, darkSources },
    restored: !(kw ?? dark),
  }));
}

// The plan's own changes are made by now, so its lines are just closed or open.
function sceneAfter(data, result, scene, outage) {
  const plain = (state) => (data.conducting.includes(state) || state === "dead" ? "closed" : "open");
  const states = new Map([...scene.states].map(([line, state]) => [line, state === "out" ? state : plain(state)]));
  for (const line of outage.toOpen) states.set(line, "to-open");
  for (const line of outage.toClose) states.set(line, "to-close");
  states.set(outage.line, "out");
  const distances = distancesOver(data, result, states, scene.sources, outage.darkSources);
  for (const [line, state] of states)
    if (state === "closed" && distances[data.lines[line].ends[0]] === Infinity) states.set(line, "dead");
  const switched = [...outage.toOpen, ...outage.toClose].map((line, at) => [line, `s${at + 1}`]);
  return { ...scene, states, distances, tags: new Map([[outage.line, "out"], ...switched]), outage };
}

const lineId = (data, line) => data.lines[line].id ?? data.lines[line].ends.map((bus) => data.buses[bus]).join("-");
const darkBuses = (scene) => [...scene.distances.keys()].filter((bus) => scene.distances[bus] === Infinity);
const busCount = (count) => `${grouped(count)} ${count === 1 ? "bus" : "buses"}`;

function outageOutcome({ restored, text, dark, proven }) {
  if (restored) return "restored";
  return `${text ? `${text} kW unserved` : `${busCount(dark)} dark`}${proven ? "" : ", not proven"}`;
}

function outageStory(data, scene) {
  const { outage, tags } = scene;
  const dark = darkBuses(scene).map((bus) => data.buses[bus]);
  const steps = (verb, lines) =>
    lines.length > 0 && [
      ` ${verb} `,
      lines.map((line, at) => [
        at > 0 && ", ",
        html("span", { class: `badge ${scene.states.get(line)}` }, tags.get(line)),
        " ",
        isolated(lineId(data, line)),
      ]),
      ".",
    ];
  return [
    html("strong", {}, "Without ", isolated(lineId(data, outage.line)), `: ${outageOutcome(outage)}.`),
    steps("Open", outage.toOpen),
    steps("Close", outage.toClose),
    tags.size === 1 && " No switching.",
    dark.length > 0 && [
      ` ${busCount(dark.length)} dark: `,
      html(
        "span",
        { id: "dark" },
        dark.slice(0, 12).map((name, at) => [at > 0 && ", ", isolated(name)]),
      ),
      dark.length > 12 ? ` and ${grouped(dark.length - 12)} more.` : ".",
    ],
  ];
}

function outageTable(data, outages, pick) {
  const names = (lines) => lines.map((line) => lineId(data, line)).join(", ");
  const rows = outages.map((outage) => {
    const name = lineId(data, outage.line);
    const button = html("button", { class: "link", "aria-label": `Show the outage of ${name}` }, isolated(name));
    const cells = [button, outage.text, grouped(outage.dark), names(outage.toOpen), names(outage.toClose)];
    return Object.assign([...cells, !outage.proven && "not proven"], { line: outage.line });
  });
  return table(["Outage", "Unserved (kW)", "Dark buses", "Open", "Close", ""], [1, 2], rows, ({ line }) => ({
    class: "action",
    "data-outage": line,
    click: () => pick(line),
  }));
}

// The columns of `export --format outages`. Each listed label ends in a semicolon, so that none is taken for a date.
function outageCsv(data, result, scene, outages, planName) {
  const guarded = new Set(data.guarded);
  const listed = (labels) => {
    const text = labels.map((label) => `${label};`).join(" ");
    return text && `"${guarded.has(labels[0]) ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const lines = (some) => listed(some.map((line) => lineId(data, line)));
  const rows = outages.map((outage) => {
    const dark = outage.dark ? darkBuses(sceneAfter(data, result, scene, outage)) : [];
    const where = [planName, lines([outage.line]), data.lines[outage.line].csv[1]];
    const switching = [lines(outage.toOpen), lines(outage.toClose), listed(dark.map((bus) => data.buses[bus]))];
    return [...where, outage.kw, outage.boundKw, outage.proven, ...switching].join();
  });
  return ["plan,line,from,to,unserved_kw,unserved_bound_kw,proven,to_open,to_close,dark_buses", ...rows, ""].join(
    "\r\n",
  );
}
