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
  #labelled = [];

  constructor(plot, yScale) {
    this.plot = plot;
    this.yScale = yScale;
    this.context = plot.ctx;
    this.unit = (rem() / 20) * devicePixelRatio;
  }

  at([x, y]) {
    return [this.plot.valToPos(x, "x", true), this.plot.valToPos(y * this.yScale, "y", true)];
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

  /** Above the point or below it, starting there, and moved aside if another is in the way. */
  label(text, point, name, below = false) {
    if (!text) return;
    const { left, width: plotWidth } = this.plot.bbox,
      [x, y] = this.at(point),
      gap = 7 * this.unit;
    const [width, height] = [this.#measure(text), textPx() * devicePixelRatio];
    const box = { x: x + gap, y: below ? y + gap : y - gap / 2 - height, width };
    for (const other of this.#labelled.toSorted((a, b) => a.x - b.x)) {
      const meets = box.x < other.x + other.width + gap && other.x < box.x + width;
      if (meets && Math.abs(other.y - box.y) < 1.6 * height)
        box.x = other.x + other.width + 2 * gap;
    }
    box.x = Math.min(box.x, left + plotWidth - width - gap);
    this.#labelled.push(box);
    this.#write(text, box.x, box.y, name);
  }

  /** A limit: a line right across, with its name. */
  level(y, text) {
    const { min, max } = this.plot.scales.x;
    this.line(pairs([min, max], [y, y]), "soft", 2);
    this.label(text, [min, y], "soft");
  }

  /** A bar along the top, named if the name fits under it. */
  span(text, from, to) {
    const { context } = this,
      { top } = this.plot.bbox;
    const [left, right] = [from, to].map((x) => this.at([x, 0])[0]);
    context.fillStyle = colour("faint");
    context.fillRect(left + this.unit, top, right - left - 2 * this.unit, 4 * this.unit);
    if (this.#measure(text) <= right - left) this.#write(text, left, top + 8 * this.unit, "ink");
  }

  #measure(text) {
    this.context.font = fontOf(textPx() * devicePixelRatio);
    return this.context.measureText(text).width;
  }

  /** On a margin of the card's colour, so that no line strikes it through. */
  #write(text, x, y, name) {
    const { context } = this;
    Object.assign(context, { textAlign: "left", textBaseline: "top", fillStyle: colour(name) });
    Object.assign(context, { strokeStyle: colour("card"), lineWidth: 5 * this.unit });
    context.setLineDash([]);
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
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

export const secondsAgo = (seconds) => (seconds ? `−${-seconds} s` : "now");

export class Chart {
  #box;
  #options;
  #plot = null;
  #picture = null;

  /** `xLabel` makes a tick's words; with `xUnit`, the last tick carries that. */
  constructor(box, options = {}) {
    this.#box = box instanceof Node ? box : byId(box);
    this.#options = options;
    new ResizeObserver(() => this.#rebuild()).observe(this.#box);
    document.fonts.addEventListener("loadingdone", () => this.#rebuild());
  }

  /** `x` and `y` are ranges, and `paint` gets the pen. The axis shows `y` times `yScale`. */
  draw({ yScale = 1, ...given }) {
    const picture = { ...given, yScale, y: given.y.map((y) => y * yScale) };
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
      pen = new Pen(plot, this.#picture?.yScale),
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
          size: 3.6 * text,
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
export const pairs = (xs, ys) => xs.map((x, at) => [x, ys[at]]);
