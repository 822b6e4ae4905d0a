// The fixes, the feeds, and what could not be used.

import { showFix } from "./details.js";
import { $, el, fill, table } from "./dom.js";
import * as f from "./format.js";

const ROWS = 150;

export function dot(source) {
  const node = el("i.dot");
  node.style.background = f.source(source).colour;
  return node;
}

export function showFixes(storm) {
  const listed = storm.fixes.filter((fix, index) => index >= storm.fixes.length - ROWS || f.verdict(fix)).reverse();
  const rows = listed.map((fix) => {
    const value = (quantity, text, error) =>
      el(`td.${f.isSetAside(fix, quantity) ? "aside" : ""}`, text, el("small", error));
    const open = {
      tabIndex: 0,
      onclick: () => showFix(fix),
      onkeyup: (event) => event.key === "Enter" && showFix(fix),
    };
    const flags = fix.flags.filter((flag) => !flag.endsWith(" bound")).join(", ");
    return [
      el(
        "tr.fix",
        open,
        el("td", f.dayTime(fix.time)),
        el("td.clip", { title: f.fixName(fix) }, dot(fix.source), fix.platform || fix.source),
        value("position", f.position(fix), f.positionError(fix)),
        value("vmax", f.vmax(fix), f.vmaxError(fix)),
        value("mslp", f.mslp(fix), f.mslpError(fix)),
        el("td", f.rmw(fix)),
        el("td.flag", { title: flags }, flags && "⚑"),
      ),
      f.verdict(fix) && el("tr.verdict", el("td"), el("td", { colSpan: 6 }, f.verdict(fix))),
    ];
  });
  const { wind, length } = f.chosen;
  $("fixes").replaceChildren(...table(["UTC", "Source", `Centre ±${length}`, `Wind ${wind}`, "hPa", "RMW", ""], rows));
  const aside = listed.filter(f.verdict).length;
  const extent =
    listed.length < storm.fix_count ? `${listed.length} listed, ${storm.fixes.length} plotted` : "choose one for more";
  fill(
    $("fix-count"),
    `${storm.fix_count} in this period; ${extent} `,
    aside > 0 && el("span.tag.stale", `${aside} set aside`),
  );
}

/** Data is aged by `now`, which a simulation sets; files arrive by `wallNow`. */
export function showSites(sites, now, wallNow) {
  const ageOf = (site) =>
    site.data_time
      ? f.age(site.data_time, now, f.source(site.source).staleAfter)
      : { state: "stale", text: "no usable data" };
  const late = sites.filter((site) => ageOf(site).state !== "fresh");
  fill($("late"), late.length > 0 && el("span.tag.stale", `${late.length} of ${sites.length} not current`));
  const rows = [...new Set([...late, ...sites])].map((site) => {
    const age = ageOf(site);
    return el(
      "tr",
      el("td.clip", { title: `${site.source} ${site.site}` }, dot(site.source), site.site),
      el("td", el(`span.tag.${age.state}`, age.text)),
      el("td", `${f.duration(wallNow - site.arrival_time)} ago`),
      el("td", site.latency_s < 120 ? `${site.latency_s.toFixed(1)} s` : f.duration(1000 * site.latency_s)),
    );
  });
  fill(
    $("sites"),
    rows.length
      ? table(["Site", "Newest data", "Last file", "Latency"], rows)
      : el("caption.note", "No file has arrived."),
  );
}

export function showSetbacks(setbacks, wallNow) {
  const items = setbacks.map((setback) =>
    el(
      "li",
      el(`span.tag.${setback.rejected ? "danger" : ""}`, setback.rejected ? "rejected" : "skipped"),
      el("b", ` ${setback.reason} `),
      el("span.note", `${setback.stage}, ${f.duration(wallNow - setback.stored_time)} ago`),
      el("p", setback.detail.includes(setback.file) ? setback.detail : `${setback.file}: ${setback.detail}`),
    ),
  );
  fill($("setbacks"), items.length ? items : el("li.note", "Nothing has been skipped or rejected."));
}
