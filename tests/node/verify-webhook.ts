// Verifies a delivery with the Standard Webhooks project's own library and with the client, and prints its type.
import assert from "node:assert";
import { verifyWebhook } from "holdfast-client";
import { Webhook } from "standardwebhooks";

const [secret = "", headers = "", body = ""] = process.argv.slice(2);
const event = verifyWebhook(Buffer.from(body), JSON.parse(headers), secret);

assert.throws(() => verifyWebhook(`${body} `, JSON.parse(headers), secret));
assert.deepStrictEqual(new Webhook(secret).verify(body, JSON.parse(headers)), event);
console.log(event.type);
