import createClient, { type Client, type ClientOptions } from "openapi-fetch";
import type { components, paths } from "./schema.js";

export type { components, operations, paths } from "./schema.js";
/** Enums in answers, and the types of events, may grow: give every `switch` a default. */
export type Schemas = components["schemas"];
export type Holdfast = Client<paths>;

export interface Options extends ClientOptions {
  baseUrl: string;
  /** A JWT or an API key, or a function that returns the current one. */
  token?: string | (() => string | Promise<string>);
}

/** A client whose paths, parameters, bodies and answers are all typed from the spec. */
export function createHoldfast({ token, ...options }: Options): Holdfast {
  const client = createClient<paths>(options);
  client.use({
    async onRequest({ request }) {
      const current = typeof token === "function" ? await token() : token;
      if (current) request.headers.set("Authorization", `Bearer ${current}`);
    },
  });
  return client;
}

/** An error answer, from either family of routes. */
export class HoldfastError extends Error {
  readonly code: string;
  readonly status: number;

  constructor(
    readonly body: Schemas["Error"] | Schemas["PaymentsError"],
    response: Response,
  ) {
    super(typeof body.error === "string" ? body.error : (body.error?.message ?? response.statusText));
    this.code = "code" in body ? body.code : (body.error?.code ?? "unavailable");
    this.status = response.status;
  }
}

/** The answer's data. Throws a `HoldfastError` if there is an error instead. */
export async function unwrap<Data>(
  request: Promise<{ data?: Data; error?: HoldfastError["body"]; response: Response }>,
): Promise<Data> {
  const { data, error, response } = await request;
  // A proxy in between may answer with text.
  if (!response.ok) throw new HoldfastError(Object(error), response);
  return data as Data;
}
