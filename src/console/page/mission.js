// The buttons that pause, continue, confirm and retry a mission. They keep their places, so that none comes under a finger.

import { latest, on, order } from "./link.js";

/** @param {Status} status @returns {Record<string, boolean>} whether each order would do anything */
function usefulOrders({ mission, queued }) {
  const isUnderWay = ["sent", "running"].includes(mission?.state ?? "");
  return {
    pause: isUnderWay && !mission?.paused,
    continue: isUnderWay ? Boolean(mission?.paused) : queued > 0,
    confirm: Boolean(mission?.question) && !mission?.paused,
    retry: ["cancelled", "failed"].includes(mission?.state ?? ""),
  };
}

for (const button of document.querySelectorAll("button")) {
  const route = button.dataset.order;
  if (!route) continue;
  /** @returns {object | undefined} */
  const body = () => (route === "confirm" ? { question: latest.status?.mission?.question } : undefined);
  button.onclick = () => button.ariaDisabled === "true" || order(route, body());
  on("status", (status) => (button.ariaDisabled = String(!usefulOrders(status)[route])));
}
