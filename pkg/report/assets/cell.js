// The view of one cell.

const zeroLags = 20, zeroHorizons = 12; // As in bands.go.

const command = (words, cell) => html("code", {},
  `starter ${words} ${/^[\w./=^-]+$/.test(cell.path) ? cell.path : `'${cell.path.replaceAll("'", "'\\''")}'`}`);

function showCell(cell) {
  const body = byId("cell-body"), wasOpen = body.querySelector("details")?.open;
  byId("cell-name").textContent = `${cell.asset} in ${cell.quarter}, ${cell.timeframe} bars, ${study.signals?.includes(cell.variant) ? "signal" : "variant"} ${cell.variant}`;
  body.replaceChildren(html("p", {}, cell.error ? `This cell failed. ${cell.error}` : finding(cell)));
  const detail = study.details[cell.index];
  if (detail) {
    const {beta, byHorizon, byLag} = surfaceOf(cell, detail);
    body.append(
      html("div", {class: "multiples three"},
        surfaceChart(cell, beta, bytes(detail.zero)), horizonChart(cell, byHorizon, decode(detail.error)[0]), lagChart(cell, byLag)),
      html("div", {class: "lower"}, seriesCharts(cell, decode(detail.score)), figuresOf(cell)));
  } else if (cell.fitted) {
    body.append(html("div", {class: "lower"}, figuresOf(cell)), note("This file omits the cell’s surface. To get it: ", command("export last surface", cell)));
  }
  if (cell.fitted || cell.error) body.append(Object.assign(lineageOf(cell, detail?.digests), {open: wasOpen}));
}

function finding(cell) {
  if (!cell.fitted) return `${cell.asset} has no cell in this ${study.period}: it was not a member, or had too few bars.`;
  const p = `p ${cell.p_robust < 1e-9 ? "" : "= "}${pValue(cell.p_robust)}`;
  const chosen = cell.index === study.first ? " It is shown first for its small p-value, and is not typical." : "";
  if (cell.discovery) return `This cell is a discovery: the robust test finds a link (${p}), even allowing for the number of cells.${chosen}`;
  if (cell.p_robust < 0.05) return `Taken alone, this cell passes the robust test (${p}), as about one in twenty does by chance.${chosen}`;
  return `The robust test finds no link in this cell (${p}), so its shape may well be noise.`;
}

const lagLabel = "Window w: oldest to latest bar", horizonLabel = "Horizon h, bars";

function surfaceChart(cell, beta, zero) {
  const chart = new Chart("The surface β(w,h)", "How a past score w bears on the return after h bars",
    {x: [0, cell.W], y: [1, cell.H], xLabel: lagLabel, yLabel: horizonLabel});
  chart.heat(beta, "bp");
  chart.add("veil", Array.from({length: zeroLags * zeroHorizons}, (_, k) => k).filter(k => zero[k >> 3] >> (k & 7) & 1).map(k =>
    [cell.W * (Math.floor(k / zeroHorizons) + 0.5) / zeroLags, 1 + (cell.H - 1) * (k % zeroHorizons + 0.5) / zeroHorizons]));
  return chart.explain("Dots: the paper’s 95% band includes zero. That band is too narrow, so an area without dots is no evidence.");
}

function horizonChart(cell, net, errors) {
  const bound = sign => net.map((v, i) => v + sign * 1.96e4 * along(errors, i / (net.length - 1)));
  const lower = bound(-1), upper = bound(1), low = Math.min(0, ...lower), high = Math.max(0, ...upper);
  const chart = new Chart("Net effect by horizon", "If the score were one unit higher all through the window",
    {x: [1, cell.H], y: [low, high + 0.3 * (high - low)], xLabel: horizonLabel, yLabel: "Basis points"});
  const quarter = Math.max(1, cell.H / 4);
  chart.area([0, 0], net.map((_, i) => along(net, i / (net.length - 1) * (quarter - 1) / (cell.H - 1))), "share", quarter);
  chart.area(lower, upper, "band");
  chart.line([0, 0], "zero");
  chart.line(net);
  chart.guide(quarter, `δ = ${cell.delta.toFixed(2)}`, 0);
  chart.guide(cell.h50, `h₅₀ = ${short(cell.h50)}`, 1);
  if (cell.h_star) chart.guide(cell.h_star, `h* = ${short(cell.h_star)}`, 2);
  return chart.explain("δ is the orange share of the area. The paper’s 95% band, in blue, is too narrow: it ignores overlap.");
}

function lagChart(cell, weight) {
  const high = Math.max(...weight), spread = cell.W * Math.sqrt(cell.U / 12);
  const chart = new Chart("Absolute effect by lag", "Which part of the window carries the weight",
    {x: [0, cell.W], y: [0, 1.25 * high], xLabel: lagLabel, yLabel: "Basis points"});
  const from = Math.max(0, cell.w_bar - spread), to = Math.min(cell.W, cell.w_bar + spread);
  chart.add("share", [[from, 0], [to, 0], [to, 0.07 * high], [from, 0.07 * high]]);
  chart.line(weight);
  chart.guide(cell.w_bar, `w̄ = ${short(cell.w_bar)}, U = ${cell.U.toFixed(2)}`, 0);
  return chart.explain("The orange bar is the spread that U measures: 1 if the weight is even, and more if it lies at both ends.");
}

function seriesCharts(cell, [mean, highest]) {
  const [price] = decode(study.prices[`${cell.panel}/${cell.asset}`]);
  const prices = new Chart("Price and score", "Bar by bar, with nights and weekends left out",
    {x: [0, 1], y: [Math.min(...price), Math.max(...price)], xTicks: [], yLabel: "Close", gutter: 5});
  prices.line(price, "price");
  const scores = new Chart(null, null, {
    x: [0, 1], y: [Math.min(0, ...mean), Math.max(0, ...highest)], xTicks: study.dates[cell.panel].map(d => [d.at, d.label]), xLabel: "", yLabel: "Score", gutter: 5,
  });
  scores.area(mean, highest, "band");
  scores.line(mean, "thin");
  const stretch = Math.floor((cell.anchors + cell.W + cell.H) / mean.length);
  return html("div", {class: "series"}, prices.node, cell.anchors + cell.W + cell.H <= mean.length ? scores.node
    : scores.explain(`The line is the mean score, and the shade reaches the highest, in each stretch of ${stretch} or ${stretch + 1} bars.`));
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
    ...(study.added ?? []).map(m => [m.title, m.values[cell.index]?.toFixed(2) ?? "none"]),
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

function lineageOf(cell, [score, fit] = []) {
  const {units, ingest, impute, bars, topology} = study.lineage;
  const steps = [
    ...units.filter(unit => unit.assets.includes(cell.asset)).flatMap(unit => unit.files).map(f => ["file", f.digest, f.name]),
    ["ingest", ingest[`${cell.quarter}/${cell.asset}`], settings("input", "calendar")],
    ["impute", impute[cell.quarter], `All assets in ${cell.quarter}. ${settings("impute")}`],
    ["bars", bars[cell.panel], `Aggregated to ${cell.timeframe}.`],
    ...(study.signals?.includes(cell.variant) ? [["signal", score, `The values of ${cell.variant}.`]] : [
      ["topology", topology[cell.panel], settings("topology")],
      ["score", score, `Variant ${cell.variant}. ${study.baselines?.includes(cell.variant) ? "" : settings("seed", "vae")}`],
    ]),
    ["fit", fit, settings("fofr")],
  ];
  return html("details", {}, html("summary", {}, "Where this cell came from"),
    html("table", {class: "figures lineage"}, html("tbody", {}, steps.map(([stage, digest, made]) =>
      html("tr", {}, html("th", {scope: "row"}, stage), html("td", {}, html("code", {}, digest || "–")), html("td", {}, made))))),
    note("Each code is the start of the SHA-256 digest of that step’s output. For the full record: ", command("lineage last", cell)));
}
