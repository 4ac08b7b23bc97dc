// What only a sandbox can do: move time, and make a card decline.
import { type Holdfast, unwrap } from "holdfast-client";
import { byId, onClick } from "../page.js";

export async function control<Answer>(path: string, body: object): Promise<Answer> {
  const response = await fetch(`/sandbox/${path}`, { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Answer;
}

export function showControls(guest: Holdfast, onTimePassed: () => Promise<void>): void {
  onClick(byId("one-minute"), () => control("clock/advance", { seconds: 60 }).then(onTimePassed));
  onClick(byId("nine-minutes"), () => control("clock/advance", { seconds: 9 * 60 }).then(onTimePassed));
  onClick(byId("decline"), async () => {
    const card = (await unwrap(guest.GET("/v1/payment-methods"))).data.find((card) => card.default);
    if (!card) throw new Error("Save a card first.");
    await control(`cards/${card.id}`, { decline: true });
  });
}
