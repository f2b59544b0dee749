// The page of a gap study, or of a comparison of two fronts.

function painted(node, colour, ink) {
  Object.assign(node.style, { background: colour, color: ink });
  return node;
}

// One bar a method, split by the size of its gaps. The counts stand below it too, where thin parts have no room.
function classBars(methods, classes) {
  const bars = methods.map(([method, counts]) => {
    const total = counts.reduce((sum, count) => sum + count, 0);
    const present = classes.map((entry, at) => [counts[at], ...entry]).filter(([count]) => count);
    const parts = present.map(([count, name, colour, ink]) => {
      const part = painted(
        html("span", { title: `${name}: ${grouped(count)}` }, count / total > 0.08 && grouped(count)),
        colour,
        ink,
      );
      part.style.flexGrow = count;
      return part;
    });
    const inWords = present.map(([count, name]) => `${name}: ${grouped(count)}`.replaceAll(" ", "\u00a0")).join(" · ");
    return [
      html("dt", {}, isolated(method)),
      html(
        "dd",
        {},
        html("div", { class: "bar", "aria-hidden": "true" }, parts),
        html("small", {}, inWords || "No certified case"),
      ),
    ];
  });
  const used = classes.filter((_, at) => methods.some(([, counts]) => counts[at]));
  const key = used.map(([name, colour]) => html("span", {}, painted(html("span", { class: "patch" }), colour), name));
  return card("Cases by gap", null, html("dl", { class: "bars" }, bars), html("div", { class: "legend" }, key));
}

function gapSheet(sheet, classes) {
  const { facts } = sheet;
  const charts = sheet.charts.map((chart) => card(chart.title, null, new ChartView(chart).node, seriesLegend(chart)));
  const tables = sheet.tables.map(({ title, headers, left, rows, csv }) => {
    const numeric = [...headers.keys()].filter((at) => !left.includes(headers[at]));
    const save = csv && html("button", { click: () => download("gaps.csv", csv), title: "Every row" }, "Download CSV");
    return card(title, save, table(headers, numeric, rows));
  });
  return [
    pageHead(sheet.title, sheet.summary),
    verdictBanner(sheet.verdict),
    html("div", { class: "pair" }, sheet.classes.length > 0 && classBars(sheet.classes, classes), charts),
    facts.length > 0 && html("section", { class: "card" }, html("dl", { class: "facts" }, factTiles(facts))),
    tables,
    sheet.notes.length + sheet.run.length > 0 && card("How it was found", null, provenance(sheet.notes, sheet.run)),
  ];
}
