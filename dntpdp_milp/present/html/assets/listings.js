// The tables of lines, of plans, of scenarios, and against today.

// Lines to build or switch first, then open ones, then the rest.
function orderedLines({ states, tags }) {
  const rest = [...states.keys()].filter((line) => !tags.has(line));
  const closed = (line) => states.get(line) === "closed";
  return [...tags.keys(), ...rest.filter((line) => !closed(line)), ...rest.filter(closed)];
}

const isClosed = (data, state) => data.conducting.includes(state) || state === "dead";

function lineTable(data, scene, flows, listing, feeder) {
  const wanted = {
    changes: (line) => scene.tags.has(line) || scene.states.get(line) === "out",
    open: (line) => !isClosed(data, scene.states.get(line)),
    all: () => true,
  }[listing];
  const rows = orderedLines(scene)
    .filter(wanted)
    .map((line) => {
      const [{ ends, id, km, cost }, state] = [data.lines[line], scene.states.get(line)];
      const tag = scene.tags.has(line) && html("span", { class: `badge ${state}` }, scene.tags.get(line));
      const loading = data.conducting.includes(state) && flows.loadings?.get(line)?.value.toFixed(1);
      const cells = [tag, ...ends.map((bus) => data.buses[bus]), id, data.stateNames[state], km, cost, loading];
      return Object.assign(cells, { line });
    });
  const reactions = ({ line }) => ({
    class: "action",
    title: "Show on the feeder",
    click: () => feeder.goTo(line),
    mouseenter: () => feeder.light(line),
    mouseleave: () => feeder.light(null),
  });
  return table(["", "From", "To", "Line", "State", "Length (km)", "Cost", "Loading (%)"], [5, 6, 7], rows, reactions);
}

function lineCsv(data, scene) {
  const rows = orderedLines(scene).map((line) => {
    const state = scene.states.get(line);
    return [...data.lines[line].csv, Number(state.startsWith("new")), Number(isClosed(data, state)), state].join();
  });
  return ["id,from,to,length_km,cost,new,status,state", ...rows, ""].join("\r\n");
}

function planTable(data, result, pick) {
  const facts = result.plans[0].facts;
  const headers = ["Plan", ...facts.map(([name, , unit]) => (unit ? `${name} (${unit})` : name)), "Proven", "Adds"];
  const link = (text, name) => html("button", { class: "link", "aria-label": `Show ${name}` }, text);
  const rows = result.plans.map((plan, point) => {
    const adds = plan.tags.map(([line], number) => [number > 0 && ", ", lineEnds(data, line)]);
    const cells = [...plan.facts.map(([, value]) => value), plan.proven ? "yes" : "no", html("span", {}, adds)];
    return Object.assign([link(`${point + 1}`, `plan ${point + 1}`), ...cells], { point });
  });
  if (result.today) {
    const cells = facts.map(([name]) => result.today.facts.find(([other]) => other === name)?.[1]);
    rows.unshift(Object.assign([link("Today", "today's grid"), ...cells], { point: TODAY }));
  }
  return table(headers, [...Array(facts.length + 1).keys()], rows, ({ point }) => ({
    class: "action",
    click: () => pick(point),
  }));
}

function comparisonCard(name, cells, cellsToday) {
  const both = [cells, cellsToday];
  const names = new Set([...both.flatMap(Object.keys).filter((one) => one !== "Remark"), "Remark"]);
  const rows = [...names].map((one) => [one, cells[one], cellsToday[one]]).filter((row) => row[1] || row[2]);
  return rows.length > 0 && card("Against today", null, table(["", name, "Today"], [], rows));
}

function scenarioCard({ headers, rows, left, count }) {
  const numeric = [...headers.keys()].filter((at) => !left.includes(headers[at]));
  const titles = headers.map((text) => text[0].toUpperCase() + text.slice(1));
  const more = count > rows.length && `These are ${rows.length} of ${grouped(count)} scenarios, with the worst.`;
  return card("Scenarios", null, table(titles, numeric, rows), more && html("p", { class: "hint" }, more));
}
