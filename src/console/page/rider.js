// The rider's buttons.

import { make, part } from "./dom.js";
import { go, latest, notify, on, order } from "./link.js";

/** The one to follow is whoever is nearest to this far ahead of the chair, and within the second of there, m. */
const LEADER = [1.5, 3];

const styles = part("styles").querySelectorAll("button");

/** @returns {void} */
function follow() {
  const { pose, people } = latest.status ?? { pose: null, people: [] };
  if (!pose) return notify("The chair does not know where it is.");
  const ahead = [pose[0] + LEADER[0] * Math.cos(pose[2]), pose[1] + LEADER[0] * Math.sin(pose[2])];
  /** @param {Point} place @returns {number} */
  const away = ([x, y]) => Math.hypot(x - ahead[0], y - ahead[1]);
  const [nearest] = people.map((it) => it.position).filter((it) => away(it) < LEADER[1]).sort((a, b) => away(a) - away(b));
  if (nearest) go({ follow: nearest });
  else notify("The chair sees nobody to follow. Stand in front of it.");
}

/** The time of the newest event so far. Those that a page finds as it opens are old, and are not said. */
let heardUntil = Infinity;

/** @param {Happening[]} events @returns {void} */
function speak(events) {
  const fresh = events.filter((it) => it.spoken && it.t > heardUntil);
  heardUntil = events.at(-1)?.t ?? -Infinity;
  if (part("rider-view").hidden || !("speechSynthesis" in window)) return;
  fresh.forEach((it) => speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(it.message), { lang: "en" })));
}

on("events", speak);
part("follow").onclick = follow;
part("end-ride").onclick = () => order("cancel");
styles.forEach((button) => (button.onclick = () => order("style", { style: button.dataset.style })));
on("status", ({ style }) => {
  part("styles").hidden = style === null;
  styles.forEach((button) => (button.ariaPressed = String(button.dataset.style === style)));
});
on("marks", ({ places }) => {
  const buttons = Object.keys(places).map((name) => make("button", { className: "order", onclick: () => go({ goto: name }) }, name));
  part("places").replaceChildren(...(buttons.length ? buttons : [make("p", {}, "No place has a name yet. Name some in the operator’s view.")]));
});
