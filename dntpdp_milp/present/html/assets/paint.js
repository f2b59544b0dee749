// How the feeder is coloured. A paint has a scale, and a value for each bus, for each line, or for both.

const UNKNOWN = 0xffff;

// Two bytes a value: its steps, and in the lowest bit whether it breaks a limit.
function unpacked(text, step) {
  const bytes = atob(text);
  const codes = Array.from(
    { length: bytes.length / 2 },
    (_, at) => bytes.charCodeAt(2 * at) + 256 * bytes.charCodeAt(2 * at + 1),
  );
  return codes.map((code) => (code === UNKNOWN ? null : { value: (code >> 1) * step, broken: code % 2 === 1 }));
}

// A plan's voltages by bus and loadings by line in one scenario; or, as `lack`, why it has none.
function flowsOf(result, plan, scene, scenario) {
  if (!result.flows) return { lack: "This result has no voltages or loadings." };
  if (!Array.isArray(plan.flows))
    return { lack: plan.flows ?? "This page leaves out this plan's flows; report --plan N writes one that has them." };
  const [voltages, loadings] = plan.flows[scenario].map((text, at) => unpacked(text, result.flows.steps[at]));
  if (!voltages.some(Boolean)) return { lack: "The power flow has no solution, or no bus has supply." };
  const lines = [...scene.states.keys()].sort((a, b) => a - b);
  return { voltages, loadings: new Map(lines.map((line, at) => [line, loadings[at]])) };
}

const voltageText = ({ value, broken }) => `${value.toFixed(4)} pu${broken ? ", beyond its limit" : ""}`;
const loadingText = ({ value, broken }) => `${value.toFixed(1)}%${broken ? ", above its limit" : ""}`;

// Dark is always the worse end: far, low in voltage, or heavily loaded.
function paintOf(colouring, data, result, scene, flows, farthest) {
  if (colouring === "distance" || flows.lack) {
    const bus = (at) => scene.distances[at] < Infinity && { value: scene.distances[at] };
    const most = scene.distances.reduce((top, value) => (value < Infinity ? Math.max(top, value) : top), farthest);
    return { title: `Distance (${scene.unit})`, range: [0, most], limits: [], bus };
  }
  if (colouring === "loading")
    return { title: "Loading (%)", ...result.flows.loading, line: (at) => flows.loadings.get(at), widens: true };
  const lower = (line) => {
    const [first, second] = data.lines[line].ends.map((bus) => flows.voltages[bus]);
    return first && second && { value: Math.min(first.value, second.value) };
  };
  return {
    title: "Voltage (pu)",
    ...result.flows.voltage,
    lowIsDark: true,
    bus: (at) => flows.voltages[at],
    line: lower,
  };
}

function darkness({ range: [low, high], lowIsDark }, value) {
  const share = clamp((value - low) / (high - low || 1), 0, 1);
  return lowIsDark ? 1 - share : share;
}

const alarmMark = (spots, size) =>
  svg("path", { class: "alarm", d: spots.map((spot) => `M${xy(spot)}${SHAPES.triangle(size)}`).join("") });

function paintLegend(paint, colours) {
  const [low, high] = paint.range;
  const ticks = paint.limits
    .filter((limit) => low <= limit && limit <= high)
    .map((limit) => {
      const tick = html("i");
      tick.style.left = `${(100 * (limit - low)) / (high - low)}%`;
      return tick;
    });
  const ramp = html("span", { class: "ramp" }, ticks);
  ramp.style.background = `linear-gradient(to ${paint.lowIsDark ? "left" : "right"}, ${colours})`;
  const limits = `Beyond the limit${paint.limits.length > 1 ? "s" : ""} of ${paint.limits.map(grouped).join(" and ")}`;
  return [
    html("span", { id: "scale" }, `${paint.title} ${grouped(low)}`, ramp, grouped(high)),
    paint.limits.length > 0 && html("span", {}, sample(16, alarmMark([[8, 8]], 5.5)), limits),
  ];
}
