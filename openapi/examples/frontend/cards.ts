// The guest's saved cards.
import { type Holdfast, type Schemas, unwrap } from "holdfast-client";
import { byId, element, onClick, quietButton } from "./page.js";
import { emailOf } from "./stand-ins/backend.js";
import type { Stripe } from "./stand-ins/stripe.js";

export async function showCards(holdfast: Holdfast, stripe: Stripe, onChosen: (card: string) => Promise<void>): Promise<void> {
  const field = stripe.elements().create("card");
  field.mount("#card-field");

  onClick(byId("save-card"), async () => {
    const setup = await unwrap(holdfast.POST("/v1/payments/setup-intent", { body: { email: emailOf("guest") } }));
    const { error } = await stripe.confirmCardSetup(setup.client_secret, { payment_method: { card: field } });
    if (error) throw new Error(error.message);
    await refresh();
  });

  function row(card: Schemas["PaymentMethodList"]["data"][number]): HTMLElement {
    const params = { path: { id: card.id } };
    const choose = quietButton("Use this card", async () => {
      await unwrap(holdfast.POST("/v1/payment-methods/{id}/default", { params }));
      await onChosen(card.id);
      await refresh();
    });
    const remove = quietButton("Remove", () => unwrap(holdfast.DELETE("/v1/payment-methods/{id}", { params })).then(refresh));
    return element("li", element("span", `${card.brand} ending ${card.last_four}`), card.default ? element("b", "Default") : choose, remove);
  }

  async function refresh(): Promise<void> {
    const { data } = await unwrap(holdfast.GET("/v1/payment-methods"));
    byId("cards").replaceChildren(...(data.length > 0 ? data.map(row) : [element("li", "Save a card to make a call.")]));
  }

  await refresh();
}
