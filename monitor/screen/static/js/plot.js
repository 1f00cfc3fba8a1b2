// uPlot in the page's own style: it fills its box, and has a pen for marks in data units.

import { byId, setData } from "./dom.js";
import { fixed } from "./words.js";

const root = getComputedStyle(document.documentElement);
const colours = {};
const colour = (name) => (colours[name] ??= root.getPropertyValue(`--${name}`).trim());
const rem = () => parseFloat(root.fontSize);
const fontOf = (pixels) => `${Math.round(pixels)}px ${root.fontFamily}`;
const textPx = () => Math.max(11, 0.8 * rem());

export const largest = (values) => values.reduce((most, one) => (one > most ? one : most), 0);

/** The next round number, so that an axis moves in steps and does not creep. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return (
    decade *
    [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((step) => step * decade >= value * 0.9999)
  );
}

/** A range around the values, with room; at least `leastSpan`, so that noise looks like noise. */
export function around(values, leastSpan) {
  const known = values.filter((value) => value != null);
  const low = Math.min(...known),
    high = Math.max(...known);
  const room = Math.max(0.15 * (high - low), (leastSpan - high + low) / 2);
  return known.length ? [low - room, high + room] : [0, leastSpan];
}

class Pen {
  constructor(plot) {
    this.plot = plot;
    this.context = plot.ctx;
    this.unit = (rem() / 20) * devicePixelRatio;
  }

  at([x, y]) {
    return [this.plot.valToPos(x, "x", true), this.plot.valToPos(y, "y", true)];
  }

  #trace(points) {
    this.context.beginPath();
    let down = false;
    for (const point of points) {
      if (point[1] != null) this.context[down ? "lineTo" : "moveTo"](...this.at(point));
      down = point[1] != null;
    }
  }

  line(points, name, width = 2, dash = []) {
    this.#trace(points);
    Object.assign(this.context, { strokeStyle: colour(name), lineWidth: width * this.unit });
    this.context.setLineDash(dash.map((length) => length * this.unit));
    this.context.stroke();
  }

  area(points, name) {
    this.#trace(points);
    this.context.fillStyle = colour(name);
    this.context.fill();
  }

  /** `shape` is "dot", "ring" or "cross". */
  mark(point, name, radius, shape = "dot") {
    const { context } = this,
      [x, y] = this.at(point),
      r = radius * this.unit;
    context.beginPath();
    context.setLineDash([]);
    context.fillStyle = context.strokeStyle = colour(name);
    context.lineWidth = Math.max(1, 0.4 * r);
    if (shape !== "cross") context.arc(x, y, r, 0, 2 * Math.PI);
    for (const lean of shape === "cross" ? [r, -r] : []) {
      context.moveTo(x - r, y - lean);
      context.lineTo(x + r, y + lean);
    }
    context[shape === "dot" ? "fill" : "stroke"]();
  }

  /** Above the point or below it, starting there, and moved inside the plot if need be. */
  label(text, point, name, below = false) {
    const {
        context,
        plot: { bbox },
      } = this,
      [x, y] = this.at(point),
      gap = 7 * this.unit;
    context.font = fontOf(textPx() * devicePixelRatio);
    context.textAlign = "left";
    context.textBaseline = below ? "top" : "bottom";
    context.fillStyle = colour(name);
    const rightmost = bbox.left + bbox.width - context.measureText(text).width - gap;
    context.fillText(text, Math.min(x + gap, rightmost), y + (below ? gap : -gap / 2));
  }
}

function axis(options) {
  return {
    stroke: colour("soft"),
    font: fontOf(textPx()),
    grid: { stroke: colour("grid"), width: 1 },
    ticks: { show: false },
    ...options,
  };
}

const tidy = (value) => `${Number(value.toPrecision(6))}`.replace("-", "−");

export class Chart {
  #box;
  #options;
  #plot = null;
  #picture = null;

  /** `xLabel` makes a tick's words; with `xUnit`, the last tick carries that. */
  constructor(id, options = {}) {
    this.#box = byId(id);
    this.#options = options;
    new ResizeObserver(() => this.#rebuild()).observe(this.#box);
    document.fonts.addEventListener("loadingdone", () => this.#rebuild());
  }

  /** `x` and `y` are ranges, and `paint` gets the pen. */
  draw(picture) {
    this.#picture = picture;
    setData(this.#box, "empty", null);
    // The ranges are the data: uPlot lays out the axes, and the pen does the rest.
    this.#plot?.setData([picture.x, picture.y]);
  }

  blank(why) {
    this.#picture = null;
    setData(this.#box, "empty", why);
  }

  #paint(plot) {
    const { left, top, width, height } = plot.bbox,
      pen = new Pen(plot),
      spill = 8 * pen.unit;
    plot.ctx.save();
    plot.ctx.beginPath();
    plot.ctx.rect(left - spill, top - spill, width + 2 * spill, height + 2 * spill);
    plot.ctx.clip();
    plot.ctx.lineJoin = "round";
    this.#picture?.paint(pen);
    plot.ctx.restore();
  }

  #rebuild() {
    this.#plot?.destroy();
    this.#plot = null;
    const { clientWidth: width, clientHeight: height } = this.#box;
    if (!width || !height) return;
    const { xUnit, xLabel = tidy, time = false } = this.#options,
      text = textPx();
    const xValues = (plot, ticks, index, space, step) =>
      ticks.map(
        (tick, at) => xLabel(tick, step) + (xUnit && at === ticks.length - 1 ? ` ${xUnit}` : ""),
      );
    const yValues = (plot, ticks) => {
      const digits = largest(ticks.map((tick) => tidy(tick).split(".")[1]?.length));
      return ticks.map((tick) => fixed(tick, digits));
    };
    const range = (key) => () => this.#picture?.[key] ?? [0, 1];
    const options = {
      width,
      height,
      padding: [0.7 * text, 2.2 * text, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time, range: range("x") }, y: { range: range("y") } },
      series: [{}, { paths: () => null, points: { show: false } }],
      axes: [
        axis({ size: 1.8 * text, gap: 0.45 * text, space: 4.5 * text, values: xValues }),
        axis({
          size: 3.4 * text,
          gap: 0.5 * text,
          space: Math.max(1.9 * text, height / 9),
          values: yValues,
        }),
      ],
      hooks: { draw: [(plot) => this.#paint(plot)] },
    };
    this.#plot = new uPlot(options, [range("x")(), range("y")()], this.#box);
  }
}

/** Points for the pen, from two columns. */
export const pairs = (xs, ys, scale = 1) =>
  xs.map((x, at) => [x, ys[at] == null ? null : scale * ys[at]]);
