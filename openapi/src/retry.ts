// Sending a request again. That is safe because every POST keeps its idempotency key.

type Send = (request: Request, ...more: never[]) => Promise<Response>;

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 8_000;
/** An answer that asks for a longer wait goes to the caller, who may not want to wait. */
const LONGEST_RETRY_AFTER_MS = 60_000;

export function retrying(send: Send, maxRetries: number): Send {
  return async (request, ...more) => {
    for (let retries = 0; retries < maxRetries; retries++) {
      let asked = 0;
      try {
        const response = await send(request.clone(), ...more);
        // Read here, since an answer can also be lost halfway.
        const body = response.headers.get("Content-Type")?.includes("json") ? await response.clone().text() : "";
        asked = retryAfterMs(response);
        if (!isUnfinished(response, body) || asked > LONGEST_RETRY_AFTER_MS) return response;
        response.body?.cancel().catch(() => {});
      } catch (error) {
        if (request.signal.aborted) throw error;
      }
      await sleep(backoffMs(retries, asked), request.signal);
    }
    return send(request, ...more);
  };
}

/** A 502 or a 504 is a proxy's word for a lost answer. Most 409s are final. */
function isUnfinished({ status, headers }: Response, body: string): boolean {
  return status === 409 ? headers.has("Retry-After") || body.includes("still running") : [429, 502, 503, 504].includes(status);
}

/** It is given in seconds or as a date. Anything else asks for nothing. */
export function retryAfterMs({ headers }: Response): number {
  const given = headers.get("Retry-After")?.trim() ?? "";
  return /^\d+$/.test(given) ? Number(given) * 1000 : /^[A-Z][a-z]{2}.* GMT$/.test(given) ? Date.parse(given) - Date.now() || 0 : 0;
}

/** Never less than was asked for, and jittered so that clients do not all come back at once. */
export function backoffMs(failures: number, asked = 0): number {
  const half = Math.min(FIRST_PAUSE_MS * 2 ** failures, LONGEST_PAUSE_MS) / 2;
  return Math.max(half, asked) + Math.random() * half;
}

export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => (clearTimeout(timer), reject(signal?.reason));
    const timer = setTimeout(() => (signal?.removeEventListener("abort", abort), resolve()), ms);
    signal?.addEventListener("abort", abort, { once: true });
  });
}
