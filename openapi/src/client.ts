import createClient, { type Client, type ClientOptions } from "openapi-fetch";
import { retrying } from "./retry.js";
import type { components, paths } from "./schema.js";

/** Enums in answers, and the types of events, may grow: give every `switch` a default. */
export type Schemas = components["schemas"];
export type Holdfast = Client<paths>;

/** The query of a `GET` route. */
export type Query<Path extends keyof paths> = paths[Path] extends { get: { parameters: { query?: infer Given } } } ? Given : never;

export interface Options extends ClientOptions {
  baseUrl: string;
  /** A JWT or an API key, or a function that returns the current one. */
  token?: string | (() => string | Promise<string>);
  /** How often a request is sent again after a lost or unfinished answer. 2 by default. */
  maxRetries?: number;
}

/** A client whose paths, parameters, bodies and answers are all typed from the spec. */
export function createHoldfast({ token, maxRetries = 2, fetch: send = (request) => fetch(request), ...options }: Options): Holdfast {
  if (!Number.isInteger(maxRetries) || maxRetries < 0) throw new RangeError("maxRetries must be a whole number, 0 or more");
  const client = createClient<paths>({ ...options, fetch: retrying(send, maxRetries) });
  client.use({
    async onRequest({ request: { headers, method } }) {
      const current = typeof token === "function" ? await token() : token;
      if (current) headers.set("Authorization", `Bearer ${current}`);
      if (method === "POST" && !headers.has("Idempotency-Key")) headers.set("Idempotency-Key", newKey());
    },
  });
  return client;
}

/** A UUID. A page on plain HTTP has no `crypto.randomUUID`. */
function newKey(): string {
  const digit = (mask: number, fixed: number) => ((crypto.getRandomValues(new Uint8Array(1))[0]! & mask) | fixed).toString(16);
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, (place) => (place === "x" ? digit(15, 0) : digit(3, 8)));
}
