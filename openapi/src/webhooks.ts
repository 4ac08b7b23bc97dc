import { Webhook, WebhookVerificationError } from "standardwebhooks";
import type { Schemas } from "./client.js";

export { WebhookVerificationError };

/**
 * The event of a delivery, which `type` narrows. Throws a `WebhookVerificationError` unless it was signed
 * with `secret` in the last five minutes. `body` must be as it arrived, and not parsed.
 */
export function verifyWebhook(
  body: string | Uint8Array | ArrayBuffer,
  headers: Headers | Record<string, string | string[] | undefined>,
  secret: string,
): Schemas["Event"] {
  const header = (name: string): [string, string] => {
    const value = isFetchHeaders(headers) ? headers.get(name) : Object.entries(headers).find(([given]) => given.toLowerCase() === name)?.[1];
    return [name, [value ?? []].flat().join(" ")];
  };
  const signed = Object.fromEntries(["webhook-id", "webhook-timestamp", "webhook-signature"].map(header));
  return new Webhook(secret).verify(asText(body), signed) as Schemas["Event"];
}

function isFetchHeaders(headers: object): headers is Headers {
  return typeof (headers as Headers).get === "function";
}

/** Strictly, so that no two bodies read the same. */
function asText(body: string | Uint8Array | ArrayBuffer): string {
  try {
    return typeof body === "string" ? body : new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(body);
  } catch {
    throw new WebhookVerificationError("The body must be the raw text or bytes of the request, in UTF-8");
  }
}
