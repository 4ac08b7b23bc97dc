// Stripe.js cannot be pointed at the simulator. With real Stripe, import `loadStripe` from "@stripe/stripe-js" in place of this.
import { element, quietButton } from "../page.js";
import { control } from "./controls.js";

export const publishableKey = "pk_test_sandbox";
export type Stripe = Awaited<ReturnType<typeof loadStripe>>;

interface Result {
  id?: string;
  error?: { message: string };
}

const TEST_CARDS = { pm_card_visa: "A card that works", pm_card_authenticationRequired: "A card with 3-D Secure", pm_card_chargeDeclined: "A card that declines" };

export async function loadStripe(key: string) {
  const post = async (path: string, form: Record<string, string>) =>
    (await (await fetch(`/v1/${path}`, { method: "POST", body: new URLSearchParams({ key, ...form }) })).json()) as Result;
  const idOf = (clientSecret: string) => clientSecret.split("_secret_")[0];
  const cards = Object.assign(document.createElement("select"), { ariaLabel: "Test card" });
  cards.append(...Object.entries(TEST_CARDS).map(([id, label]) => new Option(label, id)));

  return {
    elements: () => ({ create: (_: "card") => ({ mount: (selector: string) => document.querySelector(selector)?.append(cards) }) }),

    confirmCardSetup: (clientSecret: string, _: { payment_method: { card: object } }) =>
      post(`setup_intents/${idOf(clientSecret)}/confirm`, { client_secret: clientSecret, payment_method: cards.value }),

    async handleNextAction({ clientSecret }: { clientSecret: string }): Promise<Result> {
      const pass = await challenge();
      await control(`payment_intents/${idOf(clientSecret)}/authenticate`, { pass });
      return pass ? {} : { error: { message: "Your bank could not confirm that it is you." } };
    },

    async createToken(kind: "bank_account", bank: Record<string, string>) {
      const { id, error } = await post("tokens", Object.fromEntries(Object.entries(bank).map(([name, value]) => [`${kind}[${name}]`, value])));
      return { token: id ? { id } : undefined, error };
    },
  };
}

function challenge(): Promise<boolean> {
  const dialog = Object.assign(document.createElement("dialog"), { ariaLabel: "3-D Secure" });
  const answer = (label: string, value: string) => quietButton(label, async () => dialog.close(value));
  dialog.append(element("h2", "3-D Secure"), element("p", "Your bank wants to know that it is you."), answer("It is me", "pass"), " ", answer("Fail", ""));
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => (dialog.onclose = () => (dialog.remove(), resolve(dialog.returnValue === "pass"))));
}
