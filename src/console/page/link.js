// The connection to the robot: its stream in, and orders out.

import { part, setText } from "./dom.js";

/** With no message for this long the link is lost, though the socket may not know it yet, ms. */
const SILENCE = 800;
const RETRY_AFTER = 500;
const NOTICE_LIFE = 6000;
/** These set the robot moving, so it must refuse one that the network has held up. */
const PERISHABLE = ["missions", "stick", "resume", "continue", "confirm", "retry", "fleet/missions", "fleet/resume"];

/** @type {Partial<News>} */
export const latest = {};
const news = new EventTarget();
let noticeTimer = 0;

/** @returns {string} */
const token = () => localStorage.getItem("token") ?? "";

/**
 * @template {keyof News} K
 * @param {K} kind
 * @param {(data: News[K]) => void} listener
 * @returns {void}
 */
export function on(kind, listener) {
  news.addEventListener(kind, () => listener(/** @type {News[K]} */ (latest[kind])));
}

/**
 * @template {keyof News} K
 * @param {K} kind
 * @param {News[K]} data
 * @returns {void}
 */
function tell(kind, data) {
  latest[kind] = data;
  news.dispatchEvent(new Event(kind));
}

/** @param {string} text @returns {void} */
export function notify(text) {
  setText(part("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => setText(part("notice"), ""), NOTICE_LIFE);
}

/** @param {string} method @param {string} route @param {unknown} [body] @returns {Promise<Response>} */
export function call(method, route, body) {
  const headers = new Headers({ "Content-Type": "application/json", Authorization: `Bearer ${token()}` });
  if (PERISHABLE.includes(route)) headers.set("Amble-Clock", String(latest.clock));
  return fetch(`api/v1/${route}`, { method, headers, body: body === undefined ? null : JSON.stringify(body) });
}

/**
 * Gives an order, and says why if it is not taken.
 * @param {string} route
 * @param {unknown} [body]
 * @param {string} [method]
 * @returns {Promise<Response | null>} null unless it was taken
 */
export async function order(route, body, method = "POST") {
  try {
    const response = await call(method, route, body);
    if (response.ok) return response;
    notify(`Refused: ${(await response.json()).error}`);
  } catch {
    notify("That did not reach the robot.");
  }
  return null;
}

/** @param {object} step @returns {Promise<Response | null>} */
export const go = (step) => order("missions", { mission: [step] });

/**
 * Keeps the stream open for good.
 * @param {(needed: boolean) => void} needsToken told each time that it finds out
 * @returns {void}
 */
export function connect(needsToken) {
  const protocols = /^[\w-]+$/.test(token()) ? ["amble", `bearer.${token()}`] : ["amble"];
  const socket = new WebSocket(new URL("api/v1/stream", location.href).href.replace(/^http/, "ws").split("#")[0], protocols);
  let watchdog = setTimeout(lose, 5 * SILENCE);

  /** @returns {void} */
  function lose() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    tell("link", false);
    // A browser does not say why a socket was refused.
    call("GET", "status").then((response) => needsToken(response.status === 401), () => {});
    setTimeout(() => connect(needsToken), RETRY_AFTER);
  }

  socket.onclose = lose;
  socket.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE);
    if (!latest.link) {
      needsToken(false);
      tell("link", true);
    }
    const { kind, data } = JSON.parse(message.data);
    tell(kind, data);
  };
}
