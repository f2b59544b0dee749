// What a plan looks like on the feeder, and the shapes that show it.

// Every line of a plan with its state, and each bus's distance (Infinity without supply).
function sceneOf(data, result, plan) {
  const states = new Map(result.existing.map((line) => [line, "closed"]));
  for (const [state, lines] of Object.entries(plan.states)) for (const line of lines) states.set(line, state);
  const distances = distancesOver(data, result, states, plan.sources, plan.darkSources);
  return { states, distances, tags: new Map(plan.tags), sources: plan.sources, unit: result.distanceUnit };
}

function distancesOver(data, result, states, sources, darkSources = []) {
  const around = data.buses.map(() => []);
  for (const [line, state] of states) {
    if (data.conducting.includes(state)) for (const bus of data.lines[line].ends) around[bus].push(line);
  }
  const steps = data.buses.map(() => Infinity);
  const waiting = sources.filter((source) => !darkSources.includes(source));
  for (const source of waiting) steps[source] = 0;
  for (const bus of waiting) {
    for (const line of around[bus]) {
      const [first, second] = data.lines[line].ends;
      const [other, reach] = [first + second - bus, steps[bus] + result.steps[line]];
      if (reach >= steps[other]) continue;
      steps[other] = reach;
      waiting.push(other);
    }
  }
  return steps.map((count) => count * result.distanceScale);
}

function rampColour(ramp, share) {
  const at = Math.min(Math.floor(share * (ramp.length - 1)), ramp.length - 2);
  const mix = share * (ramp.length - 1) - at;
  const channel = (stop, start) => parseInt(ramp[stop].slice(start, start + 2), 16);
  return `rgb(${[1, 3, 5].map((start) => Math.round(channel(at, start) * (1 - mix) + channel(at + 1, start) * mix))})`;
}

function pointOn({ spots, curved }, share) {
  const [start, end] = spots.slice(-2);
  if (!curved) return start.map((at, axis) => at + share * (end[axis] - at));
  const weights = [(1 - share) ** 2, 2 * share * (1 - share), share ** 2];
  return [0, 1].map((axis) => spots.reduce((sum, spot, at) => sum + weights[at] * spot[axis], 0));
}

const pathOf = ({ spots, curved }) => `M${xy(spots[0])}${curved ? "Q" : "L"}${spots.slice(1).map(xy).join(" ")}`;
const spanOf = ({ spots }) => Math.hypot(spots.at(-1)[0] - spots.at(-2)[0], spots.at(-1)[1] - spots.at(-2)[1]);

// A diamond marks an open switch, and a cross a line out of service.
function lineMark(state, [x, y], size) {
  if (state === "out") return svg("path", { class: "cross", d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });
  if (!state.endsWith("open")) return null;
  return svg("path", { class: `gap ${state}`, d: `M${xy([x, y])}${SHAPES.diamond(size)}` });
}

const darkMark = (spots, size) =>
  svg("path", {
    class: "dark",
    d: spots
      .map(([x, y]) => `M${xy([x - size, y - size])}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`)
      .join(""),
  });

const sourceMark = ([x, y], half) =>
  svg("rect", { class: "source", x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: 1.5 });

function lineEnds(data, line) {
  const [first, second] = data.lines[line].ends.map((bus) => isolated(data.buses[bus]));
  return [first, "–", second];
}
