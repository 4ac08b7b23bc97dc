// What your own server does: it signs people in, and it alone makes calls, so that no guest can set a price.
// The service's token must never reach a browser, as it does here.
import { createHoldfast, unwrap } from "holdfast-client";
import { control } from "./controls.js";

type Role = "guest" | "host";

export const holdfastUrl = document.querySelector<HTMLMetaElement>("meta[name=holdfast-url]")?.content ?? "";
export const terms = { rate_per_minute: "3.00", currency: "usd", window_minutes: 10 };

export function emailOf(role: Role): string {
  return `example-${role}@example.com`;
}

export async function signIn(role: Role): Promise<string> {
  return (await control<{ token: string }>("tokens", { sub: `example-${role}`, role, email: emailOf(role) })).token;
}

/** Returns its id. With `on_session`, a card that wants 3-D Secure gets its challenge. */
export async function startCall(): Promise<string> {
  const { token } = await control<{ token: string }>("tokens", { sub: "platform", role: "service" });
  const body = { ...terms, host_id: "example-host", guest_id: "example-guest", on_session: true };
  return (await unwrap(createHoldfast({ baseUrl: holdfastUrl, token }).POST("/v1/calls", { body }))).id;
}
