// Numbers, times and sources as the forecaster has chosen to see them.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
const DENSE_FIXES = 30; // of one sensor; more are drawn small, and with no error bars
export const CIRCLE_95 = 1.73; // of the root mean square position error

// Data older than `staleAfter` has missed at least one delivery. The colours hold for colour-blind readers.
export const SOURCES = {
  radar: { colour: "#0072b2", staleAfter: 20 * MINUTE },
  infrared: { colour: "#e69f00", staleAfter: HOUR },
  sounder: { colour: "#cc79a7", staleAfter: 14 * HOUR },
  scatterometer: { colour: "#009e73", staleAfter: 26 * HOUR },
  external: { colour: "#6b4c2a", staleAfter: 7 * HOUR },
};
export const source = (name) => SOURCES[name] ?? SOURCES.external;

const PER_MS = { kt: 3600 / 1852, "m/s": 1, "km/h": 3.6 };
const PER_KM = { km: 1, nmi: 1 / 1.852 };

/** The header's choices, and the server's share of the 1-minute wind for each period. */
export const chosen = { hours: "24", wind: "kt", minutes: "1", length: "km", averaging: {} };

export const speed = (ms) => ms * PER_MS[chosen.wind];
export const maxWind = (ms) => speed(ms) * chosen.averaging[chosen.minutes];
export const length = (km) => km * PER_KM[chosen.length];

export const isLowerBound = (entry) => entry.flags.includes("vmax lower bound");
export const isUpperBound = (entry) => entry.flags.includes("rmw upper bound");

const ABSENT = "–";
const whole = (value, scale) => (value === undefined ? ABSENT : String(Math.round(scale(value))));
const plusMinus = (error, scale) => (error === undefined ? "" : `±${Math.ceil(scale(error) - 1e-6)}`);

export const vmax = (entry) => (isLowerBound(entry) ? "≥" : "") + whole(entry.vmax_ms, maxWind);
export const vmaxError = (entry) => plusMinus(entry.vmax_error_ms, maxWind);
export const mslp = (entry) => whole(entry.mslp_hpa, Number);
export const mslpError = (entry) => plusMinus(entry.mslp_error_hpa, Number);
export const rmw = (entry) => (isUpperBound(entry) ? "≤" : "") + whole(entry.rmw_km, length);
export const radius = (entry) => (entry?.cut ? "≥" : "") + whole(entry?.radius_km, length);
export const positionError = (entry) => plusMinus(entry.position_error_km, length);

export const latitude = (degrees, digits = 2) => `${Math.abs(degrees).toFixed(digits)}°${degrees < 0 ? "S" : "N"}`;
export function longitude(degrees, digits = 2) {
  const east = degrees - 360 * Math.round(degrees / 360);
  return `${Math.abs(east).toFixed(digits)}°${Math.abs(east) === 180 ? "" : east < 0 ? "W" : "E"}`;
}
export const position = (entry) =>
  entry.latitude === undefined ? ABSENT : `${latitude(entry.latitude)} ${longitude(entry.longitude)}`;

/** Where a vector points, clockwise from north. */
export const bearing = (east, north) => (Math.round((Math.atan2(east, north) * 180) / Math.PI) + 360) % 360;
export const compass = (degrees) =>
  "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ")[Math.round(degrees / 22.5) % 16];

const iso = (time) => new Date(time).toISOString();
export const dateTime = (time) => `${iso(time).slice(0, 10)} ${iso(time).slice(11, 16)}Z`;
export const dayTime = (time) => `${iso(time).slice(8, 10)}/${iso(time).slice(11, 16)}Z`;
export const day = (time) =>
  new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
export const clockTime = (time) => `${iso(time).slice(11, 19)}Z`;

export function duration(milliseconds) {
  const minutes = Math.floor(Math.abs(milliseconds) / MINUTE);
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
  return minutes < 730 * 1440 ? `${Math.floor(minutes / 1440)} days` : `${Math.floor(minutes / 1440 / 365.25)} years`;
}

/** How data of this time stands: "fresh", "stale", or "future" for a clock that is wrong. */
export function age(time, now, staleAfter) {
  if (time - now > 10 * MINUTE) return { state: "future", text: `${duration(time - now)} in the future` };
  const text = `${duration(Math.max(now - time, 0))} old`;
  return now - time > staleAfter ? { state: "stale", text: `stale, ${text}` } : { state: "fresh", text };
}

export const stormName = (storm) => storm.name || storm.id || "Unassigned vortices";
export const fixName = (fix) => `${fix.source} ${fix.platform}`;

export function alertText(alert) {
  const period = `in ${alert.period_h} h`;
  if (alert.vmax_change_ms)
    return `Rapid intensification: wind up ${whole(alert.vmax_change_ms, maxWind)} ${chosen.wind} ${period}`;
  if (alert.mslp_change_hpa)
    return `Rapid deepening: pressure down ${whole(-alert.mslp_change_hpa, Number)} hPa ${period}`;
  return alert.detail;
}

const QUANTITIES = { position: "centre", vmax: "wind", mslp: "pressure" };
const SUSPECT = { position: /[CF]/, vmax: /[IF]/, mslp: /[PF]/ };

/** Whether the analysis leaves this quantity of a fix out. What was measured about a wrong centre goes with it. */
export const isSetAside = (fix, quantity) =>
  fix.excluded ||
  SUSPECT[quantity].test(fix.suspect) ||
  !!fix.outlier?.some((name) => [quantity, "position"].includes(name));

/** In the order of drawing: a sensor with few fixes, and whatever was set aside, must not lie under the rest. */
export function rareLast(fixes) {
  const counts = {};
  for (const fix of fixes) counts[fix.source] = (counts[fix.source] ?? 0) + 1;
  const crowd = (fix) => (verdict(fix) ? 0 : counts[fix.source]);
  return [...fixes].sort((a, b) => crowd(b) - crowd(a)).map((fix) => ({ ...fix, dense: crowd(fix) > DENSE_FIXES }));
}

/** Why, in words; empty for a fix that counts in full. */
export function verdict(fix) {
  if (fix.excluded)
    return `excluded${fix.exclusion ? ` by ${[fix.exclusion.author, fix.exclusion.reason].filter(Boolean).join(": ")}` : ""}`;
  if (fix.outlier?.length) return `outlier: ${fix.outlier.map((name) => QUANTITIES[name]).join(", ")}`;
  return fix.suspect ? `marked suspect by its maker (${fix.suspect})` : "";
}
