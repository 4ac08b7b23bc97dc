import type { Holdfast, Query, Schemas } from "./client.js";
import { unwrap } from "./errors.js";
import { sleep } from "./retry.js";
import type { paths } from "./schema.js";

export type ExportPath = Extract<keyof paths, `${string}/export`>;

interface Patience {
  signal?: AbortSignal;
  /** 10 minutes by default. */
  timeoutMs?: number;
}

/** A job that was parked or cancelled, or that is still under way when time is up. */
export class JobError extends Error {
  constructor(readonly job: Schemas["Job"]) {
    super(`job ${job.id} (${job.kind}) is ${job.state}`);
  }
}

/** The job, once it has succeeded. Its id comes with a 202 or a 503. */
export async function waitForJob(holdfast: Holdfast, id: string, { signal, timeoutMs = 600_000 }: Patience = {}): Promise<Schemas["Job"]> {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 100; ; pause = Math.min(pause * 1.5, 2000)) {
    const job = await unwrap(holdfast.GET("/v1/jobs/{id}", { params: { path: { id } }, signal }));
    if (job.state === "succeeded") return job;
    if (job.state === "failed" || job.state === "canceled" || Date.now() >= deadline) throw new JobError(job);
    await sleep(pause, signal);
  }
}

/** Has a file made, and returns a link to it that needs no token and works for a few minutes. */
export async function waitForExport<Path extends ExportPath>(
  holdfast: Holdfast,
  path: Path,
  query?: Query<Path>,
  patience: Patience = {},
): Promise<string> {
  // All exports start alike, so any one's types will do.
  const params = { query: query as object | undefined, header: { Prefer: "respond-async" } };
  const started = await unwrap(holdfast.GET(path as "/v1/payments/history/export", { params, signal: patience.signal }));
  const { result } = await waitForJob(holdfast, (started as Schemas["ExportStarted"]).job_id, patience);
  return (result as { download_url: string }).download_url;
}
