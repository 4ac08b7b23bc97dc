// Bills a call, requests a payout and downloads an export, against `holdfast dev`.
// Run it with the sandbox's settings: env $(cat DATA_DIR/env) npx tsx openapi/examples/call-payout-export.ts
import { randomUUID } from "node:crypto";
import { createHoldfast, type Holdfast, unwrap } from "holdfast-client";

const { HOLDFAST_URL: baseUrl = "", SANDBOX_URL: sandbox = "" } = process.env;

/** Plays the parts that your login, Stripe.js and the passing of time have in production. */
async function simulate<Answer>(path: string, body: string | URLSearchParams): Promise<Answer> {
  const response = await fetch(sandbox + path, { method: "POST", body });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Answer;
}

async function signIn(sub: string, role: string): Promise<Holdfast> {
  const { token } = await simulate<{ token: string }>("/sandbox/tokens", JSON.stringify({ sub, role }));
  return createHoldfast({ baseUrl, token });
}

const hostId = `host-${randomUUID()}`;
const [backend, guest, host] = await Promise.all([signIn("platform", "service"), signIn("guest-2", "guest"), signIn(hostId, "host")]);

const setup = await unwrap(guest.POST("/v1/payments/guest/setup-intent", { body: { email: "guest@example.com" } }));
const card = await simulate<{ payment_method: string }>(
  `/v1/setup_intents/${setup.client_secret.split("_secret_")[0]}/confirm`,
  new URLSearchParams({ key: setup.publishable_key, client_secret: setup.client_secret, payment_method: "pm_card_visa" }),
);

const { id } = await unwrap(
  backend.POST("/v1/calls", {
    body: { host_id: hostId, guest_id: "guest-2", payment_method_id: card.payment_method, rate_per_minute: "3.00", window_minutes: 10 },
  }),
);
await simulate("/sandbox/clock/advance", JSON.stringify({ seconds: 23 * 60 + 30 }));
const call = await unwrap(guest.POST("/v1/calls/{id}/end", { params: { path: { id } } }));
console.log(`call ${call.status}: charged ${call.total_charged.toFixed(2)}, host ${call.host_earnings.toFixed(2)}`);

await unwrap(host.POST("/v1/payments/bank-account", { body: { bank_token: "btok_us_verified" } }));
const payout = await unwrap(host.POST("/v1/payments/payout", { body: { amount: "50.00" } }));
console.log(`payout of ${payout.amount.toFixed(2)} is ${payout.status}`);

const csv = await unwrap(host.GET("/v1/payments/history/export", { params: { query: { format: "csv" } }, parseAs: "text" }));
console.log(`export has ${csv.trim().split("\r\n").length - 1} rows`);
