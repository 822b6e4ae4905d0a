// The wind over one radar: its speed by height, and barbs.

import { showProfilePicture } from "./details.js";
import { $, el, fill } from "./dom.js";
import * as f from "./format.js";
import { AXIS, INVISIBLE, overlay, plot } from "./plot.js";

const KNOTS_PER_MS = 3600 / 1852;
const BARB_SPACING_PX = 20;
const BARB_COLUMN_PX = 62;
let picked; // by the forecaster; until then, the radar that last fixed the storm
let plotted;

$("site").addEventListener("change", () => (picked = $("site").value));

export function showProfile(profiles, storm, now) {
  const ofSite = (site) => profiles.find((profile) => profile.site === site);
  const profile =
    ofSite(picked) ?? ofSite(storm?.newest.find((fix) => fix.source === "radar")?.platform) ?? profiles[0];
  fill(
    $("site"),
    profiles.map(({ site }) => el("option", { value: site }, site)),
  );
  Object.assign($("site"), { hidden: !profile, value: profile?.site });
  const age = profile && f.age(profile.time, now, f.SOURCES.radar.staleAfter);
  fill(
    $("profile-note"),
    profile
      ? [`${f.dayTime(profile.time)} `, el(`span.tag.${age.state}`, age.text), ` ${profile.flags.join(", ")}`]
      : "No radar has given a profile.",
  );
  $("profile").onclick = profile?.pictures ? () => showProfilePicture(profile) : null;
  $("profile").classList.toggle("clickable", !!profile?.pictures);
  const key = JSON.stringify([profile, f.chosen.wind]);
  if (key !== plotted) draw(profile);
  plotted = key;
}

function draw(profile) {
  if (!profile?.levels.length) return plot($("profile"));
  // The line breaks at the heights that could not be trusted.
  const rows = [...profile.levels, ...profile.absent_heights_m.map((height_m) => ({ height_m }))].sort(
    (a, b) => a.height_m - b.height_m,
  );
  const speeds = (sigmas) =>
    rows.map((row) =>
      row.u_ms === undefined ? null : Math.max(f.speed(Math.hypot(row.u_ms, row.v_ms) + sigmas * row.wind_error_ms), 0),
    );
  const barbs = overlay((context, pixel, chart) => {
    let below = Infinity;
    for (const level of profile.levels) {
      const y = pixel("x", level.height_m / 1000);
      if (below - y < BARB_SPACING_PX) continue;
      drawBarb(context, chart.width - BARB_COLUMN_PX / 2, (below = y), level, profile.latitude < 0 ? -1 : 1);
    }
  });
  const options = {
    padding: [16, BARB_COLUMN_PX, 0, 0],
    scales: {
      x: { time: false, ori: 1, dir: 1, range: () => [0, Math.ceil(profile.levels.at(-1).height_m / 1000 + 0.1)] },
      y: { ori: 0, dir: 1, range: (_, low, high) => [0, 1.1 * high + 1] },
    },
    axes: [
      {
        ...AXIS,
        side: 3,
        size: 48,
        space: 30,
        incrs: [1, 2, 5],
        values: (_, heights) => heights.map((km) => `${km} km`),
      },
      {
        ...AXIS,
        side: 2,
        size: 24,
        space: 30,
        values: (_, values) => values.map((value) => value || f.chosen.wind),
      },
    ],
    series: [{}, INVISIBLE, INVISIBLE, { stroke: f.SOURCES.radar.colour, width: 2, points: { show: true, size: 3 } }],
    bands: [{ series: [1, 2], fill: "#0072b22a" }],
    cursor: { show: false },
    hooks: { draw: [barbs] },
  };
  plot($("profile"), options, [rows.map((row) => row.height_m / 1000), speeds(1), speeds(-1), speeds(0)]);
}

/** In knots. The staff points into the wind, and its feathers toward low pressure: `side` is -1 in the south. */
function drawBarb(context, x, y, { u_ms, v_ms }, side) {
  let [knots, along, path] = [5 * Math.round((KNOTS_PER_MS * Math.hypot(u_ms, v_ms)) / 5), -26, "M0 0V-26"];
  if (!knots) path = "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0 -6 0";
  if (knots === 5) along += 4;
  for (; knots >= 50; knots -= 50, along += 5.5) path += `M0 ${along}h${9 * side}L0 ${along + 4.5}z`;
  for (; knots >= 10; knots -= 10, along += 3) path += `M0 ${along}l${9 * side} -3`;
  if (knots) path += `M0 ${along}l${4.5 * side} -1.5`;
  context.save();
  context.translate(x, y);
  context.rotate(Math.atan2(-u_ms, -v_ms));
  Object.assign(context, { strokeStyle: "#14202e", fillStyle: "#14202e", lineWidth: 1 });
  context.fill(new Path2D(path));
  context.stroke(new Path2D(path));
  context.restore();
}
