// The client against a server that misbehaves on cue.
import assert from "node:assert";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { test, type TestContext } from "node:test";
import { setImmediate } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import * as client from "holdfast-client";
import { Webhook } from "standardwebhooks";

type Reply = (response: ServerResponse) => unknown;

const json = (status: number, body: object, headers = {}): Reply => (response) =>
  response.writeHead(status, { "Content-Type": "application/json", ...headers }).end(JSON.stringify(body));
const busy = (status: number, retryAfter?: string) => json(status, { error: { message: "busy" } }, retryAfter ? { "Retry-After": retryAfter } : {});
const lost: Reply = (response) => response.destroy();
const cutShort: Reply = (response) => response.writeHead(201, { "Content-Type": "application/json" }).write("{", () => response.destroy());
const paid = json(201, { id: "payout" });

async function serve(context: TestContext, replies: Reply[], maxRetries?: number) {
  const seen: { key: unknown; body: string; at: number }[] = [];
  const server = createServer(async (request: IncomingMessage, response) => {
    seen.push({ key: request.headers["idempotency-key"], body: await text(request), at: Date.now() });
    (replies.shift() ?? json(400, {}))(response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  context.after(() => (server.close(), server.closeAllConnections()));
  const holdfast = client.createHoldfast({ baseUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, maxRetries });
  const payOut = (more = {}) => holdfast.POST("/v1/payments/payout", { body: { amount: "25.00" }, ...more });
  return { holdfast, seen, payOut };
}

for (const retryAfter of ["nonsense", "-1", "Mon, 07 Jan 2019 09:00:00 GMT"]) {
  test(`a payout keeps its key and body through a lost answer and a 429 that says ${retryAfter}`, async (context) => {
    const { seen, payOut } = await serve(context, [lost, busy(429, retryAfter), paid, paid, cutShort, paid]);

    assert.strictEqual((await client.unwrap(payOut())).id, "payout");
    await payOut();
    await payOut({ params: { header: { "Idempotency-Key": "mine" } } });

    const [first, second, third, next] = seen;
    assert.match(String(first?.key), /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    assert.deepStrictEqual(seen.map(({ key }) => key), [first?.key, first?.key, first?.key, next?.key, "mine", "mine"]);
    assert.notStrictEqual(next?.key, first?.key);
    assert.deepStrictEqual(new Set(seen.map(({ body }) => body)), new Set(['{"amount":"25.00"}']));
    assert.ok(second!.at - first!.at >= 240 && third!.at - second!.at >= 490);
  });
}

test("it never comes back before it was asked to", async (context) => {
  let date = "";
  const untilDate: Reply = (response) => busy(503, (date = new Date(Date.now() + 3000).toUTCString()))(response);
  const { seen, payOut } = await serve(context, [busy(409, "1"), untilDate, paid]);

  assert.strictEqual((await payOut()).response.status, 201);
  assert.ok(seen[1]!.at - seen[0]!.at >= 990 && seen[2]!.at >= Date.parse(date) - 10);
});

test("a final answer, a long wait and the last retry go to the caller", async (context) => {
  const { seen, payOut } = await serve(context, [busy(409), busy(402), busy(429, "3600"), busy(503), busy(503), lost, lost], 1);

  for (const status of [409, 402, 429, 503]) assert.strictEqual((await payOut()).response.status, status);
  await assert.rejects(payOut(), TypeError);
  assert.strictEqual(seen.length, 7);
});

test("a signal stops the wait", async (context) => {
  const stop = new AbortController();
  const { seen, payOut } = await serve(context, [(response) => (busy(503, "60")(response), setTimeout(() => stop.abort(), 100))]);

  await assert.rejects(payOut({ signal: stop.signal }), { name: "AbortError" });
  assert.strictEqual(seen.length, 1);
});

test("a stream arrives a byte at a time, drops once, and is not opened again after its end", async (context) => {
  const event = (status: string) => `event: call\r\ndata: {"status":"${status}","guest_name":"Đường"}\r\n\r\n`;
  const trickle = (stream: string, close: "end" | "destroy"): Reply => async (response) => {
    response.writeHead(200, { "Content-Type": "text/event-stream" });
    for (const byte of Buffer.from(stream)) await new Promise((sent) => response.write(Buffer.of(byte), sent)).then(() => setImmediate());
    response[close]();
  };
  const dropped = trickle(`${event("active")}:\n\n${event("failed").slice(0, -2)}`, "destroy");
  const { holdfast, seen } = await serve(context, [dropped, busy(503), trickle(event("active") + event("completed"), "end"), json(404, {})], 0);

  const calls = [];
  for await (const call of client.watchCall(holdfast, "id")) calls.push(`${call.status} ${call.guest_name}`);

  assert.deepStrictEqual([calls, seen.length], [["active Đường", "completed Đường"], 3]);
  await assert.rejects(client.watchCall(holdfast, "id").next(), { status: 404 });
});

test("either secret verifies a delivery with two signatures, over its raw bytes", () => {
  const [first, second, other] = ["a", "b", "c"].map((letter) => `whsec_${btoa(letter.repeat(32))}`) as [string, string, string];
  const body = '{"type": "call.ended", "data": {"reference": "🎉 \uFFFD"}}';
  const headers = (secrets: string[], at = new Date()) => ({
    "Webhook-Id": "id",
    "webhook-timestamp": String(Math.floor(at.getTime() / 1000)),
    "webhook-signature": secrets.map((secret) => new Webhook(secret).sign("id", at, body)).join(" "),
  });
  const bytes = new TextEncoder().encode(body);

  for (const signed of [headers([first, second]), new Headers(headers([second, first]))]) {
    for (const event of [client.verifyWebhook(body, signed, first), client.verifyWebhook(bytes, signed, second)]) {
      assert.strictEqual(event.type === "call.ended" && event.data.reference, "🎉 \uFFFD");
    }
    assert.throws(() => client.verifyWebhook(body, signed, other), client.WebhookVerificationError);
    for (const index of bytes.keys()) {
      const changed = bytes.map((byte, at) => (at === index ? byte ^ 1 : byte));
      assert.throws(() => client.verifyWebhook(changed, signed, first), client.WebhookVerificationError);
    }
  }
  assert.throws(() => client.verifyWebhook(body, headers([first], new Date(Date.now() - 360_000)), first), /too old/);
  assert.throws(() => client.verifyWebhook(JSON.parse(body), headers([first]), first), /raw text or bytes/);
});

test("a job that is parked, or too slow, is an error", async (context) => {
  const job = (state: string) => json(200, { id: "1", kind: "export", state });
  const { holdfast } = await serve(context, [job("running"), job("failed"), job("scheduled")]);

  await assert.rejects(client.waitForJob(holdfast, "1"), /job 1 \(export\) is failed/);
  await assert.rejects(client.waitForJob(holdfast, "1", { timeoutMs: 0 }), client.JobError);
});

test("amounts have Stripe's decimals", () => {
  const shown = [client.formatAmount(30, "usd", "en-US"), client.formatAmount("80", "JPY", "en-US"), client.formatMinorAmount(-1999, "usd", "en-US")];
  assert.deepStrictEqual([...shown, client.formatMinorAmount(150, "idr", "en-US")], ["$30.00", "¥80", "-$19.99", "IDR\u00a01.50"]);
});

test("a page that imports only createHoldfast is within 10 kB", async (context) => {
  const stdin = { contents: 'export { createHoldfast } from "holdfast-client";', resolveDir: process.cwd() };
  const { outputFiles } = await build({ stdin, tsconfig: "tsconfig.json", bundle: true, minify: true, format: "esm", write: false });

  const size = gzipSync(outputFiles[0]!.contents).length;
  context.diagnostic(`${size} bytes, gzipped`);
  assert.ok(size <= 10_000 && !outputFiles[0]!.text.includes("webhook"), `${size} bytes`);
});
