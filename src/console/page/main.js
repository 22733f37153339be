// What every view shares: the line that says what the robot is doing, the stop button, and the state of the link.

import { part, setText, the } from "./dom.js";
import { stopAll } from "./fleet.js";
import { connect, latest, on, order } from "./link.js";
import { release } from "./stick.js";
import "./health.js";
import "./mission.js";
import "./operator.js";
import "./rider.js";
import "./scanning.js";

const VIEWS = ["operator", "rider", "fleet"];

/** @returns {string} */
const view = () => VIEWS.find((name) => location.hash === `#${name}`) ?? VIEWS[0];

/** @returns {void} */
function showView() {
  VIEWS.forEach((name) => (part(`${name}-view`).hidden = name !== view() || !part("sign-in").hidden));
  document.querySelectorAll("nav a").forEach((link) => (link.ariaCurrent = link.getAttribute("href") === `#${view()}` ? "page" : null));
  setText(part("stop"), view() === "fleet" ? "Stop all" : "Stop");
}

/** @param {Status} status @returns {string} */
function inWords({ state, reason, waiting: wait, activity, mission, queued, warnings }) {
  // The cure that the robot gives is for a terminal.
  const why = (reason ?? "").replace(/; [^;]*`amble ctl resume`/, ". Press Resume to go on");
  const doing = activity ? activity[0].toUpperCase() + activity.slice(1) : "Driving by the stick";
  const then = mission?.waits_for?.includes("by itself") ? "goes on by itself" : `waits for ${mission?.paused ? "Continue" : "Resume"}`;
  const waiting = mission?.waits_for && mission.waits_for !== reason ? ` After that the ride ${then}.` : "";
  if (state === "stopped") return `Stopped: ${why}.${waiting}`;
  if (state === "starting") return `Starting: ${why}.${waiting}`;
  if (mission?.paused) return "Paused. Press Continue to go on.";
  if (mission?.question) return `${mission.question} Press Confirm to go on.`;
  if (state === "holding") return `${doing}, and waiting: ${why}${wait ? `; ${wait.next}` : ""}.`;
  if (state === "driving") return [doing, ...warnings.map((it) => it.split(";")[0])].join("; ") + ".";
  const next = queued ? ` The queue holds ${queued} more; press Continue to begin the next.` : "";
  if (mission?.state === "failed") return `Gave up: ${mission.reason}.${next}`;
  if (mission?.state === "done" && mission.reason) return `Finished, but ${mission.reason}.${next}`;
  return (mission?.state === "done" ? "Arrived, and ready." : "Ready.") + next;
}

/** @returns {void} */
function showRights() {
  const onlyLooks = latest.welcome?.may_order === false;
  // The stop button is left on while the link is down, since it may yet get through.
  for (const button of document.querySelectorAll("button.order")) {
    button.toggleAttribute("disabled", onlyLooks || (!latest.link && button.id !== "stop"));
  }
}

on("status", (status) => {
  document.title = `${status.name} · amble`;
  setText(part("name"), status.name);
  setText(part("line"), inWords(status) + (latest.welcome?.may_order ? "" : " You may only look."));
  part("line").className = status.state;
  part("resume").hidden = status.state !== "stopped";
  part("fleet-tab").hidden = status.fleet === null;
  showRights();
});
on("link", (isUp) => {
  document.body.classList.toggle("offline", !isUp);
  const isLost = !isUp && part("sign-in").hidden;
  setText(part("alarm"), isLost ? "No connection to the robot. The joystick is released, but a mission goes on." : "");
  if (!isUp) setText(part("line"), "Connecting…");
  showRights();
});
// A second finger, beside one on the joystick, makes no click.
part("stop").onpointerdown = (event) => event.isPrimary || part("stop").click();
part("stop").onclick = () => {
  release();
  if (view() === "fleet") stopAll();
  else order("estop");
};
part("resume").onclick = () => order("resume");
part("sign-in").onsubmit = (event) => {
  event.preventDefault();
  localStorage.setItem("token", the("token", HTMLInputElement).value.trim());
  location.reload();
};
addEventListener("hashchange", showView);
showView();
connect((needed) => {
  part("sign-in").hidden = !needed;
  showView();
});
