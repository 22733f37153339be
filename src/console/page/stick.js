// The touch joystick, the arrow keys and the nudges. The robot lets go by itself 0.3 s after the last position.

import { part } from "./dom.js";
import { latest, on, order } from "./link.js";

const REPEAT = 80;
const NUDGE = 1000;
/** How far a key pushes the stick. */
const KEY_PUSH = 0.7;

const pad = part("pad");
/** Ahead and left. @type {Point | null} */
let held = null;
/** @type {Set<string>} */
const keys = new Set();
let isSending = false;
let nudgeTimer = 0;

/** One request at a time, so that no queue of old positions can move the chair later. @returns {Promise<void>} */
async function send() {
  isSending = true;
  while (held) {
    const [taken] = await Promise.all([order("stick", { ahead: held[0], left: held[1] }), new Promise((done) => setTimeout(done, REPEAT))]);
    if (!taken) release();
  }
  if (latest.link) await order("stick", { ahead: 0, left: 0 });
  isSending = false;
  if (held) send();
}

/** @param {Point | null} position @returns {void} */
function hold(position) {
  clearTimeout(nudgeTimer);
  held = latest.link ? position : null;
  const [ahead, left] = held ?? [0, 0];
  part("knob").style.translate = `${-left * 80}% ${-ahead * 80}%`;
  if (held && !isSending) send();
}

/** It then counts again only after a fresh press. @returns {void} */
export function release() {
  pad.onpointermove = null;
  keys.clear();
  hold(null);
}

/** @param {PointerEvent} event @returns {void} */
function follow(event) {
  const { left, top, width, height } = pad.getBoundingClientRect();
  const [ahead, aside] = [1 - (2 * (event.clientY - top)) / height, 1 - (2 * (event.clientX - left)) / width];
  const reach = Math.max(1, Math.hypot(ahead, aside));
  hold([ahead / reach, aside / reach]);
}

/** @param {KeyboardEvent} event @returns {void} */
function press(event) {
  if (!event.key.startsWith("Arrow")) return;
  event.preventDefault();
  if (event.repeat) return;
  if (event.type === "keydown") keys.add(event.key);
  else keys.delete(event.key);
  /** @param {string} more @param {string} less @returns {number} */
  const axis = (more, less) => KEY_PUSH * (Number(keys.has(more)) - Number(keys.has(less)));
  hold(keys.size ? [axis("ArrowUp", "ArrowDown"), axis("ArrowLeft", "ArrowRight")] : null);
}

pad.onpointerdown = (event) => {
  if (event.button !== 0) return;
  pad.setPointerCapture(event.pointerId);
  pad.onpointermove = follow;
  follow(event);
};
pad.onkeydown = pad.onkeyup = press;
["pointerup", "pointercancel", "lostpointercapture", "blur"].forEach((kind) => pad.addEventListener(kind, release));
pad.oncontextmenu = (event) => event.preventDefault();
["blur", "hashchange", "visibilitychange"].forEach((kind) => addEventListener(kind, release));
part("end-ride").addEventListener("click", release);
for (const button of part("nudges").querySelectorAll("button")) {
  button.onclick = () => {
    hold([Number(button.dataset.ahead), Number(button.dataset.left)]);
    nudgeTimer = setTimeout(release, NUDGE);
  };
}
on("link", (isUp) => isUp || release());
// Or the chair would drive off as soon as someone else resumed it.
on("status", ({ reason }) => reason?.includes("resume") && release());
