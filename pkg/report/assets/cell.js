// The view of one cell.

const zeroLags = 20, zeroHorizons = 12; // As in bands.go.

const figure = (title, gloss) => html("figure", {}, html("h4", {}, title, html("small", {}, gloss)));
const note = (...parts) => html("p", {class: "note"}, ...parts);
const command = (words, cell) => html("code", {},
  `starter ${words} ${/^[\w./=^-]+$/.test(cell.path) ? cell.path : `'${cell.path.replaceAll("'", "'\\''")}'`}`);

function showCell(cell) {
  const body = byId("cell-body"), wasOpen = body.querySelector("details")?.open;
  byId("cell-name").textContent = `${cell.asset} in ${cell.quarter}, ${cell.timeframe} bars, variant ${cell.variant}`;
  // Holding the height keeps the page from jumping while the charts are measured.
  body.style.minHeight = `${body.offsetHeight}px`;
  body.replaceChildren(html("p", {}, cell.error ? `This cell failed. ${cell.error}` : finding(cell)));
  const detail = study.details[cell.index];
  if (detail) {
    const surface = figure("The surface β(w,h)", "How a past score w bears on the return after h bars");
    const horizon = figure("Net effect by horizon", "If the score were one unit higher all through the window");
    const lag = figure("Absolute effect by lag", "Which part of the window carries the weight");
    const series = figure("Price and score", "Over the quarter, with nights and weekends left out");
    body.append(html("div", {class: "multiples three"}, surface, horizon, lag), html("div", {class: "lower"}, series, figuresOf(cell)));
    const {beta, byHorizon, byLag} = surfaceOf(cell, detail);
    drawSurface(surface, cell, beta, bytes(detail.zero));
    drawHorizon(horizon, cell, byHorizon, decode(detail.error)[0]);
    drawLag(lag, cell, byLag);
    drawSeries(series, cell, decode(detail.score));
  } else if (!cell.error) {
    body.append(html("div", {class: "lower"}, figuresOf(cell)), note("This file omits the cell’s surface. To get it: ", command("export last surface", cell)));
  }
  body.append(lineageOf(cell));
  body.lastChild.open = wasOpen;
  body.style.minHeight = "";
}

function finding(cell) {
  const p = `p ${cell.p_robust < 1e-9 ? "" : "= "}${pValue(cell.p_robust)}`;
  const chosen = cell.index === study.first ? " It is the strongest cell in the verdict, not a typical one." : "";
  if (cell.discovery) return `This cell is a discovery: the robust test finds a link (${p}), even allowing for the number of cells.${chosen}`;
  if (cell.p_robust < 0.05) return `Taken alone, this cell passes the robust test (${p}), as about one in twenty does by chance.${chosen}`;
  return `The robust test finds no link in this cell (${p}), so its shape may well be noise.`;
}

function drawSurface(into, cell, beta, zero) {
  const limit = Math.max(...beta.map(row => Math.max(...row.map(Math.abs))));
  const chart = new Chart(into, {x: [0, cell.W], y: [1, cell.H], height: 230, xLabel: "window w: oldest to latest bar", yLabel: "horizon h, bars"});
  chart.image(beta, limit);
  for (let k = 0; k < zeroLags * zeroHorizons; k++) {
    if (zero[k >> 3] >> (k & 7) & 1) {
      const w = cell.W * (Math.floor(k / zeroHorizons) + 0.5) / zeroLags, h = 1 + (cell.H - 1) * (k % zeroHorizons + 0.5) / zeroHorizons;
      chart.add("circle", {class: "dot", cx: chart.x(w), cy: chart.y(h), r: 1.1});
    }
  }
  const ramp = html("i", {class: "ramp", style: `background: linear-gradient(to right, ${[-1, 0, 1].map(t => `rgb(${diverging(t)})`)})`});
  into.append(note(short(-limit), ramp, `${short(limit)} basis points. Dots: the paper’s 95% band includes zero.`));
}

function drawHorizon(into, cell, net, errors) {
  const bound = sign => net.map((v, i) => v + sign * 1.96e4 * along(errors, i / (net.length - 1)));
  const lower = bound(-1), upper = bound(1), low = Math.min(0, ...lower), high = Math.max(0, ...upper);
  const chart = new Chart(into, {x: [1, cell.H], y: [low, high + 0.2 * (high - low)], height: 230, xLabel: "horizon h, bars", yLabel: "basis points"});
  const early = net.map((_, i) => along(net, i / (net.length - 1) * (cell.H / 4 - 1) / (cell.H - 1)));
  chart.area([0, 0], early, "share", cell.H / 4);
  chart.area(lower, upper, "band");
  chart.line(net);
  chart.guide(cell.H / 4, `δ = ${cell.delta.toFixed(2)}`, 0);
  chart.guide(cell.h50, `h₅₀ = ${short(cell.h50)}`, 1);
  if (cell.h_star) chart.guide(cell.h_star, `h* = ${short(cell.h_star)}`, 2);
  into.append(note("δ is the orange share of the area. The paper’s 95% band, in blue, is far too narrow: it ignores overlap."));
}

function drawLag(into, cell, weight) {
  const high = Math.max(...weight), spread = cell.W * Math.sqrt(cell.U / 12);
  const chart = new Chart(into, {x: [0, cell.W], y: [0, 1.25 * high], height: 230, xLabel: "window w: oldest to latest bar", yLabel: "basis points"});
  const from = chart.x(Math.max(0, cell.w_bar - spread)), to = chart.x(Math.min(cell.W, cell.w_bar + spread));
  chart.add("rect", {class: "share", x: from, width: to - from, y: chart.box.bottom - 10, height: 10});
  chart.line(weight);
  chart.guide(cell.w_bar, `w̄ = ${short(cell.w_bar)}, U = ${cell.U.toFixed(2)}`, 0);
  into.append(note("The orange bar is the spread that U measures: 1 if the weight is even, and more if it lies at both ends."));
}

function drawSeries(into, cell, [mean, highest]) {
  const [price] = decode(study.prices[`${cell.panel}/${cell.asset}`]);
  const xTicks = study.dates[cell.panel].map(d => [d.at, d.label]);
  new Chart(into, {x: [0, 1], y: [Math.min(...price), Math.max(...price)], height: 135, xTicks: [], yLabel: "close"}).line(price, "price");
  const chart = new Chart(into, {x: [0, 1], y: [0, Math.max(...highest)], height: 145, xTicks, yLabel: "score"});
  chart.area([0, 0], highest, "band");
  chart.line(mean, "thin");
  const stretch = (cell.anchors + cell.W + cell.H) / mean.length;
  if (stretch > 1) into.append(note(`The line is the mean score, and the shade the highest, in each stretch of ${Math.floor(stretch)} or ${Math.floor(stretch) + 1} bars.`));
}

function figuresOf(cell) {
  const rows = [
    ["Robust test, p", pValue(cell.p_robust)],
    ["The paper’s test, p (rejects on noise)", pValue(cell.p_paper)],
    cell.p_placebo != null && ["Against the placebo, p", pValue(cell.p_placebo)],
    ["Ljung–Box test of the residuals, p", pValue(cell.p_ljung_box)],
    ["Early share δ", cell.delta.toFixed(2)],
    ["Halfway point h₅₀/H", (cell.h50 / cell.H).toFixed(2)],
    ["Recency w̄/W", (cell.w_bar / cell.W).toFixed(2)],
    ["Evenness U", cell.U.toFixed(2)],
    ["Reversal point h*/H", cell.h_star ? (cell.h_star / cell.H).toFixed(2) : "none"],
    ["Effective degrees of freedom", cell.edf.toFixed(1)],
    [`Windows fitted (W = ${cell.W}, H = ${cell.H})`, cell.anchors.toLocaleString("en")],
  ].filter(Boolean);
  return html("figure", {}, html("h4", {}, "Tests and measures"), html("table", {class: "figures"},
    html("tbody", {}, rows.map(([name, value]) => html("tr", {}, html("th", {scope: "row"}, name), html("td", {}, value))))));
}

// settings lists the values under some keys of the study file, but for the empty ones.
function settings(...keys) {
  const leaves = (key, value) => value?.constructor === Object
    ? Object.entries(value).flatMap(([name, v]) => leaves(`${key}.${name}`, v))
    : value == null || value.length === 0 ? [] : [`${key} = ${JSON.stringify(value).replaceAll('"', "")}`];
  return keys.flatMap(key => leaves(key, study.lineage.settings?.[key])).join(", ");
}

function lineageOf(cell) {
  const {units, ingest, impute, bars, topology} = study.lineage;
  const steps = [
    ...units.filter(unit => unit.assets.includes(cell.asset)).flatMap(unit => unit.files).map(f => ["file", f.digest, f.name]),
    ["ingest", ingest[`${cell.quarter}/${cell.asset}`], settings("input", "calendar")],
    ["impute", impute[cell.quarter], `All assets in ${cell.quarter}. ${settings("impute")}`],
    ["bars", bars[cell.panel], `Aggregated to ${cell.timeframe}.`],
    ["topology", topology[cell.panel], settings("topology")],
    ["score", cell.score, `Variant ${cell.variant}. ${study.baselines.includes(cell.variant) ? "" : settings("seed", "vae")}`],
    ["fit", cell.fit, settings("fofr")],
  ];
  return html("details", {}, html("summary", {}, "Where this cell came from"),
    html("table", {class: "figures lineage"}, html("tbody", {}, steps.map(([stage, digest, made]) =>
      html("tr", {}, html("th", {scope: "row"}, stage), html("td", {}, html("code", {}, digest || "no output")), html("td", {}, made))))),
    note("Each code is the start of the SHA-256 digest of that step’s output. For the full record: ", command("lineage last", cell)));
}
