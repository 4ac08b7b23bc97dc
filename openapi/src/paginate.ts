import type { Holdfast, Query } from "./client.js";
import { unwrap } from "./errors.js";
import type { paths } from "./schema.js";

type Answer<Path extends keyof paths> = paths[Path] extends { get: { responses: { 200: { content: { "application/json": infer Body } } } } }
  ? Body
  : unknown;

/** Every route that lists rows. */
export type ListPath = { [Path in keyof paths]: Answer<Path> extends { has_more: boolean } ? Path : never }[keyof paths];

export type Row<Path extends ListPath> = Answer<Path> extends { data: (infer One)[] } | { payments: (infer One)[] } ? One : never;

interface Page {
  data?: { id: string }[];
  payments?: { id: string }[];
  has_more: boolean;
}

/** Every row that matches `query`, each once. A page is fetched only when its first row is wanted. */
export async function* paginate<Path extends ListPath>(
  holdfast: Holdfast,
  path: Path,
  query?: Query<Path>,
  { signal }: { signal?: AbortSignal } = {},
): AsyncGenerator<Row<Path>, void> {
  let after = {};
  while (true) {
    // All lists page alike, so any one's types will do.
    const page: Page = await unwrap(holdfast.GET(path as "/v1/calls", { params: { query: { ...(query as object), ...after } }, signal }));
    const rows = page.data ?? page.payments ?? [];
    const last = rows.at(-1);
    yield* rows as Row<Path>[];
    if (!page.has_more || !last) return;
    after = { starting_after: last.id };
  }
}
