import type { Holdfast, Schemas } from "./client.js";
import { HoldfastError } from "./errors.js";
import { backoffMs, retryAfterMs, sleep } from "./retry.js";
import { serverSentEvents } from "./server-sent.js";

type Call = Schemas["Call"];

const FINISHED: Call["status"][] = ["completed", "missed", "failed"];
/** The server sends a comment every 15 seconds, so a line that is silent for this long is dead. */
const SILENCE_MS = 45_000;

/**
 * A call as it is now, and after each change, until it is over and settled.
 * It reconnects for as long as that takes, and throws only on a refusal or when `signal` is aborted.
 */
export async function* watchCall(holdfast: Holdfast, id: string, { signal }: { signal?: AbortSignal } = {}): AsyncGenerator<Call, void> {
  let last = "";
  let isOver = false;
  for (let failures = 0; ; failures++) {
    signal?.throwIfAborted();
    const line = new AbortController();
    const hangUp = () => line.abort();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const heard = () => (clearTimeout(timer), (timer = setTimeout(hangUp, SILENCE_MS)));
    let asked = 0;
    signal?.addEventListener("abort", hangUp);
    try {
      heard();
      const { error, response } = await holdfast.GET("/v1/calls/{id}/stream", { params: { path: { id } }, parseAs: "stream", signal: line.signal });
      if (!response.ok && response.status < 500 && response.status !== 429) throw new HoldfastError(Object(error), response);
      asked = retryAfterMs(response);
      for await (const { name, data } of response.ok && response.body ? serverSentEvents(response.body, heard) : []) {
        failures = 0;
        // Each connection begins with the call as it is.
        if (name !== "call" || data === last) continue;
        const call = JSON.parse(data) as Call;
        [last, isOver] = [data, FINISHED.includes(call.status)];
        yield call;
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof HoldfastError) throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", hangUp);
      hangUp();
    }
    if (isOver) return;
    await sleep(backoffMs(failures, asked), signal);
  }
}
