// Single-switch scanning in the rider's view. A switch is a key that sends Space or Enter.

import { part, the } from "./dom.js";
import { latest, on } from "./link.js";

const pace = the("scan-pace", HTMLInputElement);
/** @type {HTMLElement | null} */
let shown = null;
let timer = 0;

/** @returns {boolean} */
const isOn = () => localStorage.getItem("scanning") === "on" && !part("rider-view").hidden;

/** With no link, nobody can tell that it is not. @returns {boolean} */
const isMoving = () => !latest.link || (["driving", "holding"].includes(latest.status?.state ?? "") && !latest.status?.mission?.question);

/** @param {HTMLElement | null} button @returns {void} */
function show(button) {
  shown?.classList.remove("scanned");
  shown = button;
  shown?.classList.add("scanned");
  shown?.focus();
}

/** @returns {void} */
function step() {
  clearTimeout(timer);
  part("scan").ariaPressed = String(isOn());
  if (!isOn()) return show(null);
  timer = setTimeout(step, 1000 * (pace.valueAsNumber || 1.5));
  if (document.activeElement === pace) return;
  const buttons = [part("resume"), ...part("rider-view").querySelectorAll("button")].filter((it) => it.offsetParent && it.id !== "scan" && it.ariaDisabled !== "true");
  show(isMoving() ? part("stop") : buttons[(buttons.findIndex((it) => it === shown) + 1) % buttons.length]);
}

/** @param {boolean} wanted @returns {void} */
function turn(wanted) {
  localStorage.setItem("scanning", wanted ? "on" : "off");
  step();
}

/** @param {KeyboardEvent} event @returns {void} */
function press(event) {
  const mayBegin = !part("rider-view").hidden && document.activeElement === document.body;
  if (event.key === "Escape" && isOn()) turn(false);
  if (![" ", "Enter"].includes(event.key) || !(isOn() || mayBegin)) return;
  event.preventDefault();
  if (event.type === "keyup" || event.repeat) return;
  if (isOn()) (isMoving() || document.activeElement === part("stop") ? part("stop") : shown)?.click();
  else turn(true);
}

pace.value = localStorage.getItem("pace") ?? pace.value;
pace.onchange = () => localStorage.setItem("pace", pace.value);
part("scan").onclick = () => turn(!isOn());
addEventListener("keydown", press, true);
addEventListener("keyup", press, true);
addEventListener("hashchange", () => setTimeout(step));
on("welcome", step);
on("status", () => isOn() && isMoving() && shown !== part("stop") && step());
