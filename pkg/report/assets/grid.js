// The heat map: a table for each period, with a row for each asset.

const tally = test => cells.filter(cell => cell.fitted && test(cell)).length.toLocaleString("en");
const rejects = key => `${tally(cell => cell[key] < 0.05)} of ${tally(() => true)}`;

// A colouring sorts cells into classes at its breaks. Each class has a shade.
const byP = (key, label, reading) => ({label, reading, value: cell => cell[key], format: pValue, breaks: [0.001, 0.01, 0.05], shades: [5, 4, 2, 0]});
const bySize = (label, value, breaks, reading) => ({label, reading, value, format: v => v.toFixed(2), breaks, shades: [0, 1, 2, 3, 4, 5]});
const colourings = () => [
  byP("p_robust", "Robust test", `The robust test rejects in ${rejects("p_robust")} cells. With no link at all, about one in twenty would be blue, ` +
    "often in runs, since neighbours share their prices."),
  byP("p_paper", "The paper’s test", `The paper’s test rejects in ${rejects("p_paper")} cells, as it does on pure noise. The robust test rejects in ${rejects("p_robust")}.`),
  study.cells.p_placebo && {
    ...byP("p_placebo", "Placebo test", "The share of markets, this one included, in which the cell’s link is at least as strong as here."),
    breaks: [0.02, 0.05, 0.1], shades: [5, 3, 1, 0], absent: "no placebo",
  },
  byP("p_ljung_box", "Ljung–Box test", "A small p-value shows autocorrelated residuals. Overlapping returns cause that whether or not there is a link."),
  bySize("Early share δ", cell => cell.delta, [0.05, 0.1, 0.15, 0.2, 0.25], "The share of the effect in the first quarter of the horizon. A flat effect gives a little under 0.25."),
  bySize("Halfway point h₅₀/H", cell => cell.h50 / cell.H, [0.4, 0.5, 0.6, 0.7, 0.8], "The share of the horizon by which half the effect has come. A flat effect gives about 0.5."),
  bySize("Recency w̄/W", cell => cell.w_bar / cell.W, [0.3, 0.4, 0.5, 0.6, 0.7], "The centre of the effect in the window: 0 is the oldest score and 1 the latest."),
  bySize("Evenness U", cell => cell.U, [0.5, 0.75, 1, 1.25, 1.5], "1 if the effect is spread evenly over the window, less if it is bunched, and more if it lies at both ends."),
  {...bySize("Reversal point h*/H", cell => cell.h_star ? cell.h_star / cell.H : null, [0.2, 0.4, 0.6, 0.8], "The share of the horizon at which the net effect first changes sign."), absent: "no reversal"},
  ...(study.added ?? []).map(m => ({...bySize(m.title, cell => m.values[cell.index], [0.2, 0.4, 0.6, 0.8], m.meaning), absent: "none"})),
  bySize("Degrees of freedom", cell => cell.edf, [2, 5, 10, 15, 20], "How much the fitted surface bends, from 1 (flat) to 25."),
].filter(Boolean);

const squares = []; // by cell

function buildGrid() {
  const {quarters, timeframes, variants, assets} = study, columns = timeframes.length * variants.length;
  const heading = name => html("th", {scope: "col"}, html("span", {class: name.length > 3 && columns > 5 ? "upright" : ""}, name));
  const table = (quarter, q) => html("table", {role: "grid", "aria-label": quarter},
    html("thead", {},
      html("tr", {}, html("th", {}, quarter), timeframes.map(name => html("th", {colspan: variants.length, scope: "colgroup"}, name))),
      html("tr", {}, html("th"), timeframes.flatMap(() => variants.map(heading)))),
    html("tbody", {}, assets.map((asset, a) => html("tr", {}, html("th", {scope: "row", title: asset}, asset),
      timeframes.flatMap((_, t) => variants.map((_, v) => {
        const index = indexOf([q, t, v, a]);
        return squares[index] = html("td", {"data-cell": index});
      }))))));
  const heat = byId("heat");
  heat.style.setProperty("--quarters", quarters.length);
  heat.style.setProperty("--columns", columns);
  heat.style.setProperty("--names", `${Math.min(96, Math.max(48, 8 * Math.max(...assets.map(name => name.length))))}px`);
  heat.classList.toggle("tall", assets.length > 20 || quarters.length > 8);
  heat.append(...quarters.map(table));
}

function paintGrid({value, format, breaks, shades, label, reading, absent}) {
  const robust = label === "Robust test", marked = robust && study.discovered.length > 0;
  for (const cell of cells) {
    const v = cell.fitted ? value(cell) : null, square = squares[cell.index];
    square.className = cell.error ? "failed" : !cell.fitted ? "out" : v == null ? "absent" : `shade${shades[breaks.filter(b => v >= b).length]}`;
    square.classList.toggle("discovery", marked && cell.discovery === true);
    square.classList.toggle("first", cell.variant === study.variants[0]);
    square.title = !cell.fitted ? `${cell.path}: ${cell.error ? "failed" : "not in the study"}` : `${cell.path}\n${label}: ${v == null ? absent : format(v)}` +
      (robust ? "" : `\nRobust test: ${pValue(cell.p_robust)}`);
  }
  const key = (style, text) => html("span", {}, html("i", {class: style}), text), p = format === pValue ? "p " : "";
  byId("legend").replaceChildren(
    key(`shade${shades[0]}`, `${p}< ${breaks[0]}`),
    ...breaks.map((b, i) => key(`shade${shades[i + 1]}`, i + 1 < breaks.length ? `${b}–${breaks[i + 1]}` : `≥ ${b}`)),
    ...(marked ? [key("shade5 discovery", "discovery")] : []),
    ...(cells.some(cell => cell.fitted && value(cell) == null) ? [key("absent", absent)] : []),
    ...(cells.some(cell => cell.error) ? [key("failed", "failed")] : []),
    ...(cells.some(cell => !cell.fitted && !cell.error) ? [key("out", "not in the study")] : []));
  byId("reading").textContent = reading;
}

// neighbour returns the cell that a key leads to, or undefined. Left and right run on
// through the periods, and up and down pass over the assets that a search hides.
function neighbour(index, key) {
  const assets = study.assets.length, row = index % assets;
  const step = {ArrowLeft: -assets, ArrowRight: assets, ArrowUp: -1, ArrowDown: 1}[key];
  if (key === "Home") return row;
  if (key === "End") return cells.length - assets + row;
  if (!step) return undefined;
  const [first, last] = key === "ArrowUp" || key === "ArrowDown" ? [index - row, index - row + assets - 1] : [0, cells.length - 1];
  for (let next = index + step; next >= first && next <= last; next += step) {
    if (!squares[next].parentNode.hidden) return next;
  }
  return index;
}

function filterGrid(text) {
  for (const row of byId("heat").querySelectorAll("tbody tr")) {
    row.hidden = !row.firstChild.textContent.toLowerCase().includes(text.trim().toLowerCase());
  }
}
