// Building blocks. Text enters the page only as text nodes, so a label is never markup.

const PAGE_ROWS = 100;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return refill(node, children);
}

function refill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
const grouped = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 6 });
const xy = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const sample = (width, ...shapes) => svg("svg", { width, height: 14, "aria-hidden": "true" }, shapes);
const isolated = (text) => html("bdi", {}, text);

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${(ruler.family ??= getComputedStyle(document.body).fontFamily)}`;
  return ruler.measureText(text).width;
}

function whenResized(node, draw) {
  new ResizeObserver(() => node.clientWidth && draw()).observe(node);
}

function pointerAt(event, node) {
  const box = node.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

// The index of the spot nearest to `target`, or -1 if none is within `reach`.
function nearest(spots, target, reach) {
  let best = -1;
  spots.forEach((spot, at) => {
    const distance = spot ? Math.hypot(spot[0] - target[0], spot[1] - target[1]) : Infinity;
    if (distance < reach - 1e-6) [best, reach] = [at, distance];
  });
  return best;
}

function tooltip(parent) {
  const node = parent.appendChild(html("div", { class: "tooltip", hidden: true }));
  return {
    hide: () => (node.hidden = true),
    show([x, y], title, ...rows) {
      refill(
        node,
        html("strong", {}, title),
        rows.filter(Boolean).map((row) => html("div", {}, row)),
      );
      node.hidden = false;
      const above = y - node.offsetHeight - 14;
      node.style.left = `${clamp(x - node.offsetWidth / 2, 0, parent.clientWidth - node.offsetWidth)}px`;
      node.style.top = `${above < 0 ? y + 16 : above}px`;
    },
  };
}

function card(title, tools, ...content) {
  const head = html("div", { class: "card-head" }, html("h2", {}, title), html("div", { class: "tools" }, tools));
  return html("section", { class: "card" }, head, content);
}

// A row of buttons of which one is pressed.
function choice(name, options, choose) {
  const press = (value) => buttons.forEach((b, at) => b.setAttribute("aria-pressed", options[at][0] === value));
  const click = (value) => () => {
    press(value);
    choose(value);
  };
  const buttons = options.map(([value, content]) => html("button", { click: click(value) }, content));
  press(options[0][0]);
  return { node: html("div", { class: "choice", role: "group", "aria-label": name }, buttons), press };
}

// A labelled list to choose from. `choose` gets the number of the entry. Without entries it is hidden.
function menu(name, choose) {
  const select = html("select", { "aria-label": name, change: () => choose(select.selectedIndex) });
  const node = html("label", { class: "menu" }, name, select);
  let offered;
  function offer(texts, chosen = 0) {
    if (texts !== offered)
      refill(
        select,
        (offered = texts).map((text) => html("option", {}, text)),
      );
    select.selectedIndex = chosen;
    node.hidden = !texts.length;
  }
  return { node, select, offer };
}

// Columns with nothing in them are left out, and long tables grow on request.
function table(headers, numeric, rows, rowAttributes = () => ({})) {
  if (!rows.length) return html("p", { class: "muted" }, "None.");
  const used = headers.map((_, at) => at).filter((at) => rows.some((row) => row[at]));
  const align = (at) => ({ class: numeric.includes(at) ? "number" : null });
  const cell = (row, at) => html("td", align(at), typeof row[at] === "string" ? isolated(row[at]) : row[at]);
  const body = html("tbody");
  const more = html("button", { class: "more", click: () => grow(10 * PAGE_ROWS) });
  function grow(count) {
    for (const row of rows.slice(body.rows.length, body.rows.length + count)) {
      body.append(
        html(
          "tr",
          rowAttributes(row),
          used.map((at) => cell(row, at)),
        ),
      );
    }
    more.textContent = `Show more (${grouped(rows.length - body.rows.length)} left)`;
    more.hidden = body.rows.length === rows.length;
  }
  grow(PAGE_ROWS);
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      used.map((at) => html("th", align(at), headers[at])),
    ),
  );
  return html("div", { class: "scroll", tabindex: 0 }, html("table", {}, head, body), more);
}

function download(name, text) {
  // The byte-order mark makes spreadsheets read UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv;charset=utf-8" }));
  html("a", { href, download: name.replace(/[^\p{L}\p{N}.-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function verdictBanner({ proven, headline, detail }, prefix) {
  const sign = html("span", { class: "sign", "aria-hidden": "true" }, proven ? "✓" : "!");
  const text = html("span", {}, prefix, html("strong", {}, headline), " ", detail);
  return html("p", { class: `verdict ${proven ? "proven" : "unproven"}` }, sign, text);
}

function factTiles(facts) {
  return facts.map(([name, value, unit, note]) =>
    html(
      "div",
      { class: "fact", "data-fact": name },
      html("dt", {}, name),
      html("dd", {}, html("b", {}, isolated(value)), unit && ` ${unit}`, html("small", {}, note)),
    ),
  );
}

function provenance(notes, run) {
  const rows = run.filter(([, value]) => value).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return [
    notes.length > 0 &&
      html(
        "ul",
        { class: "notes" },
        notes.map((note) => html("li", {}, note)),
      ),
    html("dl", { class: "run" }, rows),
  ];
}

function pageHead(title, summary) {
  return html("header", {}, html("h1", {}, isolated(title)), html("p", { class: "muted" }, summary));
}
