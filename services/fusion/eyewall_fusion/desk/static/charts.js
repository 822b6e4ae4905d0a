// Wind and pressure over time: the analysis with its error, and the fixes.

import { showFix } from "./details.js";
import { $, el, fill } from "./dom.js";
import * as f from "./format.js";
import { AXIS, INVISIBLE, overlay, plot } from "./plot.js";

const REACH_PX = 14;

export function drawCharts(storm) {
  fill($("vmax-title"), "Maximum wind ", el("small", `${f.chosen.wind}, ${f.chosen.minutes}-minute mean`));
  const times = [...storm.analyses, ...storm.fixes].map((entry) => entry.time);
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const margin = Math.max(0.03 * (last - first), 10 * f.MINUTE);
  const period = [first - margin, last + margin];
  drawChart(
    storm,
    period,
    "vmax",
    "ms",
    f.maxWind,
    (entry) => `${f.vmax(entry)} ${f.vmaxError(entry)} ${f.chosen.wind}`,
  );
  drawChart(storm, period, "mslp", "hpa", Number, (entry) => `${f.mslp(entry)} ${f.mslpError(entry)} hPa`);
}

function drawChart(storm, period, quantity, unit, scale, words) {
  const points = (entries) =>
    entries
      .filter((entry) => entry[`${quantity}_${unit}`] !== undefined)
      .map((entry) => ({
        entry,
        value: scale(entry[`${quantity}_${unit}`]),
        error: scale(entry[`${quantity}_error_${unit}`] ?? 0),
        bound: quantity === "vmax" && f.isLowerBound(entry),
      }));
  const [line, marks] = [points(storm.analyses), points(f.rareLast(storm.fixes))];
  const extremes = [
    ...line.flatMap(({ value, error }) => [value - error, value + error]),
    ...marks.map(({ value }) => value),
  ];
  const range = uPlot.rangeNum(Math.min(...extremes) - 1, Math.max(...extremes) + 1, 0.08, true);
  const tooltip = el("div.tooltip", { hidden: true });
  let pointed;

  function point(chart) {
    const distance = ({ entry, value }) =>
      Math.hypot(chart.valToPos(entry.time, "x") - chart.cursor.left, chart.valToPos(value, "y") - chart.cursor.top);
    const nearest = (candidates) =>
      candidates.filter((mark) => distance(mark) < REACH_PX).sort((a, b) => distance(a) - distance(b))[0];
    pointed = chart.cursor.left >= 0 && (nearest(marks) ?? nearest(line))?.entry;
    tooltip.hidden = !pointed;
    if (pointed)
      fill(
        tooltip,
        `${pointed.id ? f.fixName(pointed) : "analysis"} ${f.dayTime(pointed.time)}: ${words(pointed)} ${f.verdict(pointed)}`,
      );
  }

  const drawMarks = (dense) =>
    overlay((context, pixel) => {
      for (const { entry, value, error, bound } of marks.filter((mark) => mark.entry.dense === dense)) {
        const [x, y, aside] = [pixel("x", entry.time), pixel("y", value), f.isSetAside(entry, quantity)];
        const within = (limit) => pixel("y", Math.min(Math.max(limit, range[0]), range[1]));
        context.fillStyle = context.strokeStyle = f.source(entry.source).colour;
        context.globalAlpha = 0.5;
        if (!dense && !aside && !bound)
          context.fillRect(x - 0.5, within(value + error), 1, within(value - error) - within(value + error));
        context.globalAlpha = dense ? 0.55 : 1;
        const size = dense ? 2 : 4;
        const mark = new Path2D(
          bound ? `M${x} ${y - 1.5 * size}l${1.4 * size} ${2.4 * size}h${-2.8 * size}z` : undefined,
        );
        if (!bound) mark.arc(x, y, size, 0, 2 * Math.PI);
        if (aside) context.fillStyle = "#fff";
        context.lineWidth = aside ? 2 : 0.5;
        context.fill(mark);
        context.stroke(mark);
      }
    });

  const ticks = (_, times) => times.map((time) => (time % (24 * f.HOUR) ? f.dayTime(time).slice(3) : f.day(time)));
  const options = {
    ms: 1,
    tzDate: (time) => uPlot.tzDate(new Date(time), "Etc/UTC"),
    padding: [8, 14, 0, 0],
    scales: { x: { range: () => period }, y: { range: () => range } },
    axes: [
      { ...AXIS, size: 24, space: 70, values: ticks },
      { ...AXIS, size: 44, values: (_, values) => values.map(String) },
    ],
    series: [{}, INVISIBLE, INVISIBLE, { stroke: "#14202e", width: 2.5, points: { show: line.length === 1 } }],
    bands: [{ series: [1, 2], fill: "#14202e1c" }],
    cursor: { x: false, y: false, points: { show: false }, drag: { x: false, y: false } },
    hooks: {
      drawAxes: [drawMarks(true)], // under the analysis
      draw: [drawMarks(false)],
      setCursor: [point],
      init: [(chart) => Object.assign(chart.over, { onclick: () => pointed?.id && showFix(pointed) }).append(tooltip)],
    },
  };
  const columns = [({ entry }) => entry.time, (p) => p.value + p.error, (p) => p.value - p.error, (p) => p.value];
  const data = line.length
    ? columns.map((column) => line.map(column))
    : [period, [null, null], [null, null], [null, null]];
  plot($(quantity), options, extremes.length > 0 && data);
}
