// Typed by JSDoc, so that the binary can embed it without a build step.
/** @typedef {import("../../../openapi/src/index.js").Schemas["Call"]} Call */

const api = document.documentElement.dataset["api"];
/** @param {string} id */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

let token = "";
/** @type {Call | undefined} */
let call;
let declining = false;

/**
 * @template Answer
 * @param {string} url
 * @param {object} [body]
 * @returns {Promise<Answer>}
 */
async function send(url, body) {
  /** @type {Record<string, string>} */
  const headers = url.startsWith("/v1/") ? {} : { Authorization: `Bearer ${token}` };
  const encoded = body instanceof URLSearchParams ? body : JSON.stringify(body);
  const response = await fetch(url, { headers, ...(body && { method: "POST", body: encoded }) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error.message);
  return answer;
}

async function start() {
  token = /** @type {{token: string}} */ (await send("tokens", { sub: "playground", role: "service" })).token;
  /** @type {{client_secret: string, publishable_key: string}} */
  const setup = await send(`${api}/v1/payments/guest/setup-intent`, { email: "playground@example.com" });
  const card = { key: setup.publishable_key, client_secret: setup.client_secret, payment_method: "pm_card_visa" };
  /** @type {{payment_method: string}} */
  const saved = await send(`/v1/setup_intents/${setup.client_secret.split("_secret_")[0]}/confirm`, new URLSearchParams(card));
  const terms = { rate_per_minute: element("rate").value, window_minutes: element("window").value };
  call = await send(`${api}/v1/calls`, { ...terms, host_id: "host-1", guest_id: "playground", payment_method_id: saved.payment_method });
  declining = false;
}

/**
 * @param {Call} shown
 * @param {string} now
 */
function draw(shown, now) {
  /** @param {string | null | undefined} time */
  const seconds = (time) => Math.floor((Date.parse(time ?? now) - Date.parse(shown.started_at ?? now)) / 1000);
  /** @param {number} total */
  const clock = (total) => `${Math.floor(total / 60)}:${String(total % 60).padStart(2, "0")}`;
  const state = `${shown.status}${shown.end_reason ? ` (${shown.end_reason})` : ""}`;
  element("summary").textContent =
    `${clock(seconds(shown.ended_at))}, ${state}: charged ${shown.total_charged.toFixed(2)}, host ${shown.host_earnings.toFixed(2)}`;

  /** @type {[number, string, string][]} */
  const moments = shown.ended_at ? [[seconds(shown.ended_at), "call ends", ""]] : [];
  const width = 100 / Math.max(3, shown.windows.length);
  const bars = shown.windows.map(({ number, status, held, captured, released, held_at, settled_at }) => {
    if (held_at) moments.push([seconds(held_at), `hold, window ${number}`, held.toFixed(2)]);
    if (captured) moments.push([seconds(settled_at), `capture, window ${number}`, captured.toFixed(2)]);
    if (released) moments.push([seconds(settled_at), `release, window ${number}`, released.toFixed(2)]);
    if (status === "declined") moments.push([((number - 1) * shown.window_minutes - 1) * 60, `declined, window ${number}`, ""]);
    const bar = Object.assign(document.createElement("div"), { className: `bar ${status}`, title: `Window ${number}: ${status}` });
    bar.style.cssText = `width: ${width}%; margin-left: ${(number - 1) * width}%`;
    bar.appendChild(document.createElement("span")).style.width = `${held ? (100 * captured) / held : 0}%`;
    return bar;
  });
  element("windows").replaceChildren(...bars);
  const rows = moments.sort((a, b) => a[0] - b[0]).map(([at, ...cells]) => {
    const row = document.createElement("tr");
    for (const text of [clock(at), ...cells]) row.insertCell().textContent = text;
    return row;
  });
  element("timeline").replaceChildren(...rows);
}

/**
 * @param {Element} button
 * @param {() => Promise<unknown>} action
 */
function onClick(button, action) {
  button.addEventListener("click", async () => {
    element("live").disabled = true;
    try {
      element("problem").textContent = "";
      await action();
      /** @type {{now: string}} */
      const { now } = await send("clock/advance", { seconds: 0 });
      call = /** @type {Call} */ (await send(`${api}/v1/calls/${call?.id}`));
      draw(call, now);
    } catch (error) {
      element("problem").textContent = error instanceof Error ? error.message : String(error);
    }
    element("decline").textContent = declining ? "Make the card work" : "Decline the card";
    element("live").disabled = call?.status !== "active";
  });
}

onClick(element("start"), start);
onClick(element("end"), () => send(`${api}/v1/calls/${call?.id}/end`, {}));
onClick(element("decline"), () => send(`cards/${call?.payment_method_id}`, { decline: (declining = !declining) }));
for (const button of document.querySelectorAll("[data-seconds]")) {
  onClick(button, () => send("clock/advance", { seconds: Number(button.getAttribute("data-seconds")) }));
}
