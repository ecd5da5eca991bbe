// Small SVG charts, drawn at the width that they have on the screen.

function roundTicks(low, high, most) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push([i * step, String(Number((i * step).toPrecision(8))).replace("-", "−")]);
  return ticks;
}

class Chart {
  // x and y are ranges. A series is a list of values, evenly spaced over x.
  constructor(figure, {x, y, height, xTicks = roundTicks(...x, 5), xLabel, yLabel}) {
    const width = Math.max(figure.clientWidth, 200);
    if (!(y[1] > y[0])) y = [y[0] - 1, y[0] + 1];
    const yTicks = roundTicks(...y, 5);
    this.range = x;
    this.box = {left: 44, right: width - 4, top: 20, bottom: height - (xLabel ? 36 : xTicks.length ? 20 : 2)};
    const {left, right, top, bottom} = this.box;
    this.x = v => left + (right - left) * (v - x[0]) / (x[1] - x[0]);
    this.y = v => bottom - (bottom - top) * (v - y[0]) / (y[1] - y[0]);
    this.node = svg("svg", {class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": yLabel});
    figure.append(this.node);
    for (const [v, label] of yTicks) {
      this.add("line", {class: v ? "rule" : "zero", x1: left, x2: right, y1: this.y(v), y2: this.y(v)});
      this.add("text", {x: left - 6, y: this.y(v) + 4, "text-anchor": "end"}, label);
    }
    for (const [v, label] of xTicks) {
      this.add("text", {x: this.x(v), y: bottom + 15, "text-anchor": this.x(v) > right - 12 ? "end" : "middle"}, label);
    }
    this.add("text", {x: 0, y: 11}, yLabel);
    this.add("text", {x: (left + right) / 2, y: height - 4, "text-anchor": "middle"}, xLabel);
  }

  add(tag, attributes, text) {
    this.node.append(svg(tag, attributes, text));
  }

  points(series, to = this.range[1]) {
    const from = this.range[0];
    return series.map((v, i) => `${this.x(from + (to - from) * i / (series.length - 1)).toFixed(1)},${this.y(v).toFixed(1)}`);
  }

  line(series, style = "") {
    this.add("polyline", {class: `line ${style}`, points: this.points(series).join(" ")});
  }

  area(lower, upper, style, to) {
    this.add("polygon", {class: style, points: [...this.points(upper, to), ...this.points(lower, to).reverse()].join(" ")});
  }

  // guide marks a value of x. Each row of names has its own height.
  guide(v, name, row) {
    const {left, right, top, bottom} = this.box, x = this.x(v), onLeft = x > (left + right) / 2;
    this.add("line", {class: "guide", x1: x, x2: x, y1: top, y2: bottom});
    this.add("text", {class: "name", x: x + (onLeft ? -4 : 4), y: top + 10 + 14 * row, "text-anchor": onLeft ? "end" : "start"}, name);
  }

  // image fills the chart with values[x][y], coloured from −limit to limit.
  image(values, limit) {
    const canvas = html("canvas", {width: values.length, height: values[0].length});
    const context = canvas.getContext("2d"), pixels = context.createImageData(canvas.width, canvas.height);
    values.forEach((column, i) => column.forEach((v, j) => {
      pixels.data.set([...diverging(v / limit), 255], 4 * ((canvas.height - 1 - j) * canvas.width + i));
    }));
    context.putImageData(pixels, 0, 0);
    const {left, right, top, bottom} = this.box;
    this.add("image", {href: canvas.toDataURL(), x: left, y: top, width: right - left, height: bottom - top, preserveAspectRatio: "none"});
  }
}

// diverging runs from orange at −1 to blue at 1, which all kinds of colour vision tell apart.
function diverging(t) {
  const end = t < 0 ? [194, 90, 10] : [23, 90, 158];
  return end.map(v => 248 + (v - 248) * Math.abs(t));
}
