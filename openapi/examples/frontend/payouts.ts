// The host's way to their money: a bank, Stripe's checks, and a payout.
import { formatAmount, type Holdfast, paginate, unwrap } from "holdfast-client";
import { byId, element, onClick } from "./page.js";
import type { Stripe } from "./stand-ins/stripe.js";

const TEST_BANK = { country: "US", currency: "usd", routing_number: "110000000", account_number: "000123456789" };

export async function showPayouts(holdfast: Holdfast, stripe: Stripe, onPaid: () => Promise<void>): Promise<void> {
  onClick(byId("add-bank"), async () => {
    const { token, error } = await stripe.createToken("bank_account", TEST_BANK);
    if (!token) throw new Error(error?.message);
    await unwrap(holdfast.POST("/v1/payments/bank-account", { body: { bank_token: token.id } }));
    await refresh();
  });
  onClick(byId("onboard"), async () => {
    const body = { refresh_url: location.href, return_url: location.href };
    location.assign((await unwrap(holdfast.POST("/v1/payments/connect/onboard", { body }))).onboarding_url);
  });
  onClick(byId("pay-out"), async () => {
    // As it was typed: Holdfast reads the digits, and says what is wrong with them.
    const amount = byId<HTMLInputElement>("amount");
    await unwrap(holdfast.POST("/v1/payments/payout", { body: { amount: amount.value } }));
    amount.value = "";
    await Promise.all([refresh(), onPaid()]);
  });

  async function refresh(): Promise<void> {
    const answer = holdfast.GET("/v1/payments/bank-account");
    const bank = (await answer).response.status === 404 ? undefined : await unwrap(answer);
    byId("standing").textContent = !bank
      ? "Add the bank that you want to be paid at."
      : bank.payout_enabled
        ? `Payouts go to the account ending ${bank.bank_last_four}.`
        : "Stripe needs to know who you are before it pays you.";
    byId("add-bank").hidden = !!bank;
    byId("onboard").hidden = !bank || bank.payout_enabled;
    byId("withdraw").hidden = !bank?.payout_enabled;
    // Stripe's verdict may come some time after its page has sent the host back.
    if (bank && !bank.payout_enabled) setTimeout(() => refresh().catch(() => {}), 2000);

    const rows = [];
    for await (const { amount, currency, status } of paginate(holdfast, "/v1/payments/payouts")) {
      rows.push(element("li", element("span", formatAmount(amount, currency)), status.replace("_", " ")));
    }
    byId("payouts").replaceChildren(...rows);
  }

  await refresh();
}
