// What is written on a FeederView: the tags of lines, the names of buses, and a map's scale.

const MOST_LABELS = 400;

// A tag sits on a long line, and beside a short one, which it would hide.
function lineTags(view) {
  view.tagSpots = [];
  return [...view.scene.tags].map(([line, text]) => {
    const [way, width] = [view.ways.get(line), 8 + 8 * text.length];
    const middle = pointOn(way, 0.5);
    const along = spanOf(way) > 64 ? [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74].map((at) => pointOn(way, at)) : [];
    const beside = [5, 14, 24].flatMap((away) => placesAround(middle, away, width, 16));
    const onLine = view.taken.claim(along, width + 8, 24);
    const [x, y] = onLine ?? view.taken.claim(beside, width + 2, 18, Infinity);
    view.tagSpots.push([x, y]);
    return svg(
      "g",
      { class: `tag ${view.scene.states.get(line)}` },
      !onLine && svg("path", { d: `M${xy(middle)}L${xy([x, y])}` }),
      svg("rect", { x: x - width / 2, y: y - 8, width, height: 16, rx: 8 }),
      svg("text", { x, y: y + 4 }, text),
    );
  });
}

// Sources and the ends of tagged lines come first; other buses are named when most of their names fit.
function busLabels(view) {
  const { scene, data, inView } = view;
  const key = new Set([...scene.sources, ...[...scene.tags.keys()].flatMap((line) => data.lines[line].ends)]);
  const first = [...key].map((bus) => busLabel(view, bus, true));
  const others = inView.length > MOST_LABELS ? [] : inView.filter((bus) => !key.has(bus));
  const fitted = others.map((bus) => busLabel(view, bus, false)).filter(Boolean);
  return [first, (others.length < 40 || fitted.length > 0.7 * others.length) && fitted];
}

function busLabel(view, bus, isKey) {
  const { scene, radius, taken } = view;
  const size = radius > 5 && !view.aslant ? 12 : radius > 4.5 ? 11 : 10;
  const text = view.labelling === "ids" ? shortLabel(view.data.buses[bus]) : view.valueText(bus);
  if (!text) return null;
  const [width, height] = [textWidth(text, size, isKey ? 700 : 400), size - 2];
  if (!isKey && width > view.widest) return null;
  const [spot, isSource] = [view.spots[bus], scene.sources.includes(bus)];
  const clear = isSource ? clamp(radius + 3, 6, 9) : radius + (isKey ? 2 : 1);
  const aways = isKey ? [clear, clear + 5] : [clear];
  const places = aways.flatMap((away) => placesAround(spot, away, width, height, view.aslant && !isSource));
  const above = view.tight && !isSource ? places.filter(([, y]) => y < spot[1]) : [];
  const middle = taken.claim(above, width, height) ?? taken.claim(places, width, height);
  if (!middle) return null;
  const place = { x: middle[0], y: middle[1] + 0.36 * size };
  return svg("text", { class: isKey ? "label key" : "label", "font-size": size, ...place }, text);
}

// In the emptier of the two lower corners.
function scaleBar({ viewport, plot, taken }) {
  if (!viewport.layout.km) return null;
  const [width, height] = [plot.clientWidth, plot.clientHeight];
  const perKm = viewport.scales()[0] / viewport.layout.km;
  const unit = 10 ** Math.floor(Math.log10(90 / perKm));
  const km = unit * [5, 2, 1].find((factor) => factor === 1 || factor * unit * perKm <= 90);
  const corners = [58, width - 58].map((x) => [x, height - 16]);
  const left = taken.claim(corners, 100, 24, Infinity) === corners[0] ? 8 : width - 8 - km * perKm;
  const text = km < 1 ? `${grouped(1000 * km)} m` : `${grouped(km)} km`;
  return svg(
    "g",
    { class: "scale" },
    svg("path", { d: `M${left} ${height - 12}v5h${km * perKm}v-5` }),
    svg("text", { x: left + 4, y: height - 13 }, text),
  );
}
