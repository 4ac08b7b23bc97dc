// Stripe's official client against the simulator. Prints each of a call's PaymentIntents.
import Stripe from "stripe";
import { control, post, setting } from "./sandbox.js";

const api = setting("HOLDFAST_URL");
const { hostname, port } = new URL(setting("STRIPE_API_BASE"));
const stripe = new Stripe(setting("STRIPE_SECRET_KEY"), { host: hostname, port, protocol: "http", telemetry: false });
const { token } = await control<{ token: string }>("tokens", { sub: "platform", role: "service" });

const setup = await post<{ client_secret: string }>(`${api}/v1/payments/setup-intent`, { email: "guest@example.com" });
const saved = await stripe.setupIntents.confirm(setup.client_secret.replace(/_secret_.*/, ""), {
  payment_method: "pm_card_visa",
});

const terms = { host_id: "host", payment_method_id: saved.payment_method, rate_per_minute: 3, window_minutes: 10 };
const call = await post<{ id: string }>(`${api}/v1/calls`, terms, token);
await control("clock/advance", { seconds: 1410 });
await post(`${api}/v1/calls/${call.id}/end`, {}, token);

// A page of two makes the client follow the cursor.
const intents = await stripe.paymentIntents
  .list({ customer: String(saved.customer), limit: 2 })
  .autoPagingToArray({ limit: 100 });
for (const intent of intents.reverse().filter((intent) => intent.metadata["call_id"] === call.id)) {
  console.log(`${intent.metadata["window_number"]} ${intent.status} ${intent.amount_received}`);
}
