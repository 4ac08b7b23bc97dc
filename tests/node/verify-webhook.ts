// Verifies a delivery with the Standard Webhooks project's own library, and prints its type.
import assert from "node:assert";
import { Webhook } from "standardwebhooks";

const [secret = "", headers = "", body = ""] = process.argv.slice(2);
const webhook = new Webhook(secret);

assert.throws(() => webhook.verify(`${body} `, JSON.parse(headers)));
console.log((webhook.verify(body, JSON.parse(headers)) as { type: string }).type);
