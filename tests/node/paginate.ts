// Reads lists through the client's iterator, and prints how many rows and requests each took. Argument: a host's token.
import { createHoldfast, paginate } from "holdfast-client";
import { setting } from "./sandbox.js";

let requests = 0;
const holdfast = createHoldfast({ baseUrl: setting("HOLDFAST_URL"), token: process.argv[2], fetch: (request) => (requests++, fetch(request)) });

async function count(rows: AsyncIterable<{ id: string; currency: string }>): Promise<void> {
  const [ids, currencies] = [[] as string[], new Set<string>()];
  requests = 0;
  for await (const { id, currency } of rows) ids.push(id), currencies.add(currency);
  console.log(`${ids.length} rows, ${new Set(ids).size} ids, ${requests} requests, ${[...currencies].sort().join(" ")}`);
}

await count(paginate(holdfast, "/v1/payments/history", { currency: "eur", per_page: 10 }));
await count(paginate(holdfast, "/api/payments/history", { limit: 10 }));
await count(paginate(holdfast, "/v1/payments/payouts"));
