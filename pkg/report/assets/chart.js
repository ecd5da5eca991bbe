// The charts of one cell, in the markup that parts.html gives the page's others.

function roundTicks(low, high, most) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push([i * step, String(Number((i * step).toPrecision(8))).replace("-", "−")]);
  return ticks;
}

const pens = {
  line: ["solid", "#175a9e", 2], thin: ["solid", "#175a9e", 1], price: ["solid", "#1d232b", 1.2], zero: ["solid", "#5a6470", 1],
  guide: ["dashed", "#1d232b", 0.8], veil: ["dots", "#5a6470", 2], band: ["area", "#8fb7dc8c"], share: ["area", "#c25a0a33"],
};

class Chart {
  // x and y are ranges. A series is a list of values, evenly spaced over x.
  constructor(title, gloss, {x, y, xTicks = roundTicks(...x, 5), xLabel, yLabel, gutter}) {
    if (!(y[1] > y[0])) y = [y[0] - 1, y[0] + 1];
    const yTicks = roundTicks(...y, 5);
    Object.assign(this, {x, y});
    this.svg = svg("svg", {viewBox: "0 0 1000 1000", preserveAspectRatio: "none", role: "img", "aria-label": title ?? yLabel});
    this.frame = html("div", {class: "frame"},
      yTicks.map(([v, label]) => html("u", {style: `bottom:${100 * share(v, y)}%`}, html("span", {}, label))), ticks(xTicks, x), this.svg);
    this.node = html("figure", {class: "chart", style: `--gutter:${gutter ?? Math.max(...yTicks.map(t => t[1].length))}ch`},
      title && html("h4", {}, title, html("small", {}, gloss)), html("p", {class: "y-label"}, yLabel), this.frame,
      xLabel == null ? null : html("p", {class: "x-label"}, xLabel));
  }

  add(pen, points) {
    const [shape, color, width = 0] = pens[pen];
    const at = points.map(([x, y]) => `${(1000 * share(x, this.x)).toFixed(1)} ${(1000 - 1000 * share(y, this.y)).toFixed(1)}`);
    this.svg.append(svg("path", {class: shape, color, "stroke-width": width, d: shape === "dots" ? at.map(p => `M${p}h.1`).join("") : `M${at.join(" ")}`}));
  }

  points(series, to = this.x[1]) {
    return series.map((v, i) => [this.x[0] + (to - this.x[0]) * i / (series.length - 1), v]);
  }

  line(series, pen = "line") {
    this.add(pen, this.points(series));
  }

  area(lower, upper, pen, to) {
    this.add(pen, [...this.points(upper, to), ...this.points(lower, to).reverse()]);
  }

  // guide marks a value of x. Each row of names has its own height.
  guide(v, name, row) {
    const at = 100 * share(v, this.x);
    this.add("guide", this.y.map(y => [v, y]));
    this.frame.append(html("b", {style: `top:${14 * row}px;${at > 50 ? `right:${100 - at}` : `left:${at}`}%`}, name));
  }

  // heat fills the chart with values[x][y], and adds the colour bar.
  heat(values, unit) {
    const limit = Number((1.05 * Math.max(...values.map(row => Math.max(...row.map(Math.abs))))).toPrecision(2)) || 1;
    const canvas = html("canvas", {width: values.length, height: values[0].length});
    const context = canvas.getContext("2d"), pixels = context.createImageData(canvas.width, canvas.height);
    values.forEach((column, i) => column.forEach((v, j) => {
      pixels.data.set([...diverging(v / limit), 255], 4 * ((canvas.height - 1 - j) * canvas.width + i));
    }));
    context.putImageData(pixels, 0, 0);
    this.svg.append(svg("image", {href: canvas.toDataURL(), width: 1000, height: 1000, preserveAspectRatio: "none"}));
    this.node.append(html("div", {class: "colour-bar"}, html("div", {}, ticks([-limit, 0, limit].map(v => [v, short(v)]), [-limit, limit])), unit));
  }

  // explain adds a note, and returns the chart's element.
  explain(text) {
    this.node.append(note(text));
    return this.node;
  }
}

const share = (v, [low, high]) => (v - low) / (high - low);
const ticks = (labels, range) => labels.map(([v, label]) => html("span", {style: `left:${100 * share(v, range)}%`}, label));
const note = (...parts) => html("p", {class: "note"}, ...parts);

// diverging runs from orange at −1 to blue at 1, as in heat.go.
function diverging(t) {
  const end = t < 0 ? [194, 90, 10] : [23, 90, 158];
  return end.map(v => 248 + (v - 248) * Math.abs(t));
}
