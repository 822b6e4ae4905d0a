// Pictures, which are fetched by script because an <img> cannot send a token.

import { Refused, get } from "./api.js";
import { el } from "./dom.js";

/** An element that comes to hold the picture of `{fix, number}` or `{site, number}`, or the reason why it does not. */
export function picture(query, description) {
  const frame = el("div.picture", el("p.note", "Loading"));
  get("picture", query)
    .then(async (response) => {
      const image = el("img", { src: URL.createObjectURL(await response.blob()), alt: description });
      await image.decode().finally(() => URL.revokeObjectURL(image.src));
      frame.replaceChildren(image);
    })
    .catch((error) => {
      frame.classList.add("failed");
      frame.replaceChildren(
        el("p.note", `No picture: ${error instanceof Refused ? error.message : "it could not be loaded"}`),
      );
    });
  return frame;
}
