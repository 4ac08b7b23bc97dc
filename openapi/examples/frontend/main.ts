// A guest's page and a host's. To use them in your own app, replace what is in `stand-ins`.
import { createHoldfast } from "holdfast-client";
import { showCall } from "./call.js";
import { showCards } from "./cards.js";
import { showEarnings } from "./earnings.js";
import { byId, report } from "./page.js";
import { showPayouts } from "./payouts.js";
import { holdfastUrl, signIn } from "./stand-ins/backend.js";
import { showControls } from "./stand-ins/controls.js";
import { loadStripe, publishableKey } from "./stand-ins/stripe.js";

async function main(): Promise<void> {
  const role = new URLSearchParams(location.search).get("as") === "host" ? "host" : "guest";
  const holdfast = createHoldfast({ baseUrl: holdfastUrl, token: await signIn(role) });
  const stripe = await loadStripe(publishableKey);
  document.querySelector(`nav [href$="${role}"]`)?.setAttribute("aria-current", "page");

  if (role === "host") {
    await showPayouts(holdfast, stripe, await showEarnings(holdfast));
  } else {
    const call = await showCall(holdfast, stripe);
    await showCards(holdfast, stripe, call.moveTo);
    showControls(holdfast, call.refresh);
  }
  byId(role).hidden = false;
}

main().catch(report);
