// The host's totals, chart and export.
import { formatAmount, type Holdfast, type Schemas, unwrap, waitForExport } from "holdfast-client";
import { byId, element, onClick } from "./page.js";

/** Returns a function that shows them anew. */
export async function showEarnings(holdfast: Holdfast): Promise<() => Promise<void>> {
  async function refresh(): Promise<void> {
    const timezone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const [totals, chart] = await Promise.all([
      unwrap(holdfast.GET("/v1/payments/earnings")),
      unwrap(holdfast.GET("/v1/payments/earnings/chart", { params: { query: { period: "7d", timezone } } })),
    ]);
    byId("available").textContent = formatAmount(totals.available_balance, totals.currency);
    byId("earned").textContent = formatAmount(totals.total_earned, totals.currency);
    byId("chart").replaceChildren(...bars(chart));
  }

  onClick(byId("export"), async () => location.assign(await waitForExport(holdfast, "/v1/payments/history/export", { format: "xlsx" })));
  await refresh();
  return refresh;
}

function bars({ data, currency }: Schemas["EarningsChart"]): HTMLElement[] {
  const highest = Math.max(1, ...data.map((day) => day.amount));
  return data.map(({ date, amount }) => {
    const bar = Object.assign(element("span"), { className: "bar" });
    bar.style.height = `${(6 * Math.max(0, amount)) / highest}rem`;
    const weekday = new Date(date).toLocaleDateString(undefined, { weekday: "short", timeZone: "UTC" });
    return element("li", amount === 0 ? "" : formatAmount(amount, currency), bar, weekday);
  });
}
