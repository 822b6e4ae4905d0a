// A uPlot chart that fills its element, and is made anew for new data.

const charts = new Map();
const sizeOf = (node) => ({ width: node.clientWidth, height: node.clientHeight });
const resizing = new ResizeObserver((changes) =>
  changes.forEach(({ target }) => charts.get(target)?.setSize(sizeOf(target))),
);

export const AXIS = {
  stroke: "#4a5766",
  font: "12px system-ui, sans-serif",
  grid: { stroke: "#e6eaef", width: 1 },
  ticks: { show: false },
};
export const INVISIBLE = { stroke: "transparent", points: { show: false } };

/** With no `data`, it leaves the element empty. */
export function plot(node, options, data) {
  charts.get(node)?.destroy();
  charts.delete(node);
  if (!data) return;
  charts.set(node, new uPlot({ ...sizeOf(node), legend: { show: false }, ...options }, data, node));
  resizing.observe(node);
}

/** Calls `draw(context, pixel)` in CSS pixels, where `pixel(scale, value)` gives a value's coordinate. */
export const overlay = (draw) => (chart) => {
  chart.ctx.save();
  chart.ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
  draw(chart.ctx, (scale, value) => chart.valToPos(value, scale, true) / uPlot.pxRatio, chart);
  chart.ctx.restore();
};
