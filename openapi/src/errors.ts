import type { Schemas } from "./client.js";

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
