// Draws charts that show one number for each bucket.

import { formatNumber, shape } from "./dom.js";

/** @typedef {{label: string, value: number}} Point */

const WIDTH = 640;
const MOST_BARS = 25;
const LONGEST_LABEL = 22;

/**
 * Draws a horizontal bar for each point, from top to bottom, up to `MOST_BARS` of them.
 * @param {Point[]} allPoints
 * @param {string} title
 */
export function barChart(allPoints, title) {
  const [rowHeight, valueWidth] = [22, 80];
  const points = allPoints.slice(0, MOST_BARS);
  const labelWidth = 16 + 7.5 * Math.max(...points.map(({ label }) => shorten(label).length));
  const place = scale(points, labelWidth, WIDTH - valueWidth);
  const parts = points.flatMap((point, row) => {
    const [from, to] = [place(0), place(point.value)].sort((a, b) => a - b);
    const y = row * rowHeight;
    return [
      shape("text", { x: labelWidth - 8, y: y + 14, "text-anchor": "end" }, shorten(point.label)),
      shape("rect", { x: from, y: y + 2, width: to - from, height: rowHeight - 6, rx: 2 }, tooltip(point)),
      shape("text", { x: to + 6, y: y + 14 }, formatNumber(point.value)),
    ];
  });
  return chart(points.length * rowHeight, `Bar chart of ${title}`, parts);
}

/**
 * Draws a column for each point, from left to right.
 * @param {Point[]} points
 * @param {string} title
 */
export function timeChart(points, title) {
  const [left, top, bottom] = [64, 10, 170];
  const place = scale(points, bottom, top);
  const step = (WIDTH - left) / points.length;
  const columns = points.map((point, column) => {
    const [from, to] = [place(0), place(point.value)].sort((a, b) => a - b);
    return shape("rect", { x: left + column * step, y: from, width: step * 0.85, height: to - from }, tooltip(point));
  });
  const levels = [...new Set([0, ...extremes(points)])].flatMap((level) => [
    shape("line", { x1: left, x2: WIDTH, y1: place(level), y2: place(level) }),
    shape("text", { x: left - 6, y: place(level) + 4, "text-anchor": "end" }, formatNumber(level)),
  ]);
  const ends = [
    shape("text", { x: left, y: bottom + 18 }, points[0].label),
    shape("text", { x: WIDTH, y: bottom + 18, "text-anchor": "end" }, points[points.length - 1].label),
  ];
  return chart(bottom + 24, `Time chart of ${title}`, [...levels, ...columns, ...ends]);
}

/**
 * Returns the range of a chart's axis, which covers all the values and zero.
 * @param {Point[]} points
 */
function extremes(points) {
  const values = points.map(({ value }) => value);
  return [Math.min(0, ...values), Math.max(0, ...values)];
}

/**
 * @param {Point[]} points
 * @param {number} from The coordinate of the lowest value.
 * @param {number} to The coordinate of the highest value.
 * @returns {(value: number) => number}
 */
function scale(points, from, to) {
  const [least, greatest] = extremes(points);
  return (value) => from + ((value - least) / (greatest - least || 1)) * (to - from);
}

/**
 * @param {number} height
 * @param {string} label
 * @param {SVGElement[]} parts
 */
function chart(height, label, parts) {
  return shape("svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": label }, ...parts);
}

/** @param {Point} point */
function tooltip({ label, value }) {
  return shape("title", {}, `${label}: ${formatNumber(value)}`);
}

/** @param {string} label */
function shorten(label) {
  const letters = [...label];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : label;
}
