/** Stripe's list, which is not ISO's or `Intl`'s. Every other currency that Holdfast takes has two decimals. */
const WITHOUT_DECIMALS = "bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf";

function decimals(currency: string): number {
  return WITHOUT_DECIMALS.includes(currency.toLowerCase()) ? 0 : 2;
}

/** For the major units of `/v1`: `formatAmount(30, "usd", "en-US")` is `$30.00`. */
export function formatAmount(amount: number | string, currency: string, locale?: string): string {
  const digits = decimals(currency);
  const format = new Intl.NumberFormat(locale, { style: "currency", currency, minimumFractionDigits: digits, maximumFractionDigits: digits });
  return format.format(Number(amount));
}

/** For the minor units of `/api/payments`: `formatMinorAmount(3000, "usd", "en-US")` is `$30.00`. */
export function formatMinorAmount(amount: number, currency: string, locale?: string): string {
  return formatAmount(`${amount}e-${decimals(currency)}`, currency, locale);
}
