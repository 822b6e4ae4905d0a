// The newest picture from each sensor.

import { showFix } from "./details.js";
import { $, el, fill } from "./dom.js";
import * as f from "./format.js";
import { dot } from "./lists.js";
import { picture } from "./pictures.js";

const RETRY_MS = 30_000;

const cards = ["radar", "infrared", "sounder", "scatterometer"].map((source) => {
  const card = { source, note: el("p.note"), body: el("button.thumbnail") };
  $("pictures").append(
    el("section", el("h2", dot(source), source[0].toUpperCase() + source.slice(1)), card.note, card.body),
  );
  return card;
});

export function showSensors(storm, now) {
  for (const card of cards) {
    const newest = storm.newest.find((fix) => fix.source === card.source);
    const fix = newest && (storm.fixes.find(({ id }) => id === newest.id) ?? newest);
    const age = fix && f.age(fix.time, now, f.source(fix.source).staleAfter);
    fill(
      card.note,
      fix && [
        el(`span.tag.${age.state}`, age.text),
        f.verdict(fix) && el("span.tag.danger", f.verdict(fix)),
        ` ${f.dayTime(fix.time)} ${fix.platform}`,
      ],
    );
    Object.assign(card.body, { disabled: !fix, onclick: () => showFix(fix) });
    const key = `${fix?.id}/${fix?.pictures}`;
    if (key === card.key && !(card.body.querySelector(".failed") && Date.now() > card.retry)) continue;
    Object.assign(card, { key, retry: Date.now() + RETRY_MS });
    const absence = fix
      ? "This fix has no picture. Pictures need --out or EYEWALL_PRODUCTS_URL."
      : "No fix from this sensor.";
    card.body.replaceChildren(
      fix?.pictures ? picture({ fix: fix.id, number: 0 }, f.fixName(fix)) : el("p.note", absence),
    );
  }
}
