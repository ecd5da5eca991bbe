// The study's data, as explorer.go writes it, and the means to show it. Text
// reaches the document only as text nodes and attributes, never as markup.
"use strict";

const byId = id => document.getElementById(id);
const study = JSON.parse(byId("study")?.textContent ?? "null"); // A study may have no cells.
const factors = study && [study.quarters, study.timeframes, study.variants, study.assets];

// A cell's index and its level of each factor determine one another.
const indexOf = levels => levels.reduce((index, level, f) => index * factors[f].length + level, 0);
function levelsOf(index) {
  const levels = [];
  for (const names of [...factors].reverse()) {
    levels.unshift(index % names.length);
    index = Math.floor(index / names.length);
  }
  return levels;
}

let cells;
function readCells() {
  cells = study.cells.error.map((cause, index) => {
    const names = levelsOf(index).map((level, f) => factors[f][level]);
    const [quarter, timeframe, variant, asset] = names, panel = `${quarter}/${timeframe}`;
    const cell = {index, quarter, timeframe, variant, asset, ...study.windows[panel], path: names.join("/"), panel};
    for (const [name, column] of Object.entries(study.cells)) cell[name] = column[index];
    return Object.assign(cell, {error: study.errors[cause], fitted: cause === 0});
  });
  for (const index of study.discovered) cells[index].discovery = true;
}

const bytes = base64 => Uint8Array.from(atob(base64), c => c.charCodeAt(0));
const decode = ({low, high, values}) => values.map(v => Array.from(bytes(v), b => low + (high - low) * b / 255));
const dot = (a, b) => a.reduce((sum, v, i) => sum + v * b[i], 0);
const trapezoid = y => y.reduce((sum, v) => sum + v) - (y[0] + y.at(-1)) / 2;

// along returns a series' value at a share of its length, and resample at n even points.
function along(series, share) {
  const at = share * (series.length - 1), i = Math.min(Math.floor(at), series.length - 2);
  return series[i] + (series[i + 1] - series[i]) * (at - i);
}
const resample = (series, n) => Array.from({length: n}, (_, i) => along(series, i / (n - 1)));

// surfaceOf rebuilds β(w,h) at even points of [0, W] × [1, H], and its marginals
// of eqs. 7 and 8 at whole bars. All are in basis points.
function surfaceOf(cell, detail) {
  const margin = study.basis[0].map((_, j) => j);
  const theta = margin.map(j => margin.map(i => detail.coef[i * margin.length + j] * detail.scale));
  const slice = lag => {
    const curve = theta.map(column => dot(column, lag));
    return study.basis.map(horizon => dot(curve, horizon));
  };
  const beta = study.basis.map(slice);
  return {
    beta,
    byHorizon: resample(slice(cell.integrals), cell.H),
    byLag: resample(beta.map(row => trapezoid(resample(row, cell.H).map(Math.abs))), cell.W + 1),
  };
}

const short = x => String(Number(x.toPrecision(3))).replace("-", "−");
const pValue = p => p < 1e-9 ? "< 1e-9" : p < 0.001 ? p.toExponential(1) : p.toFixed(3);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(child => child != null));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
