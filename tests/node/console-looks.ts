// Every page of the console on the demo's data: it fits a phone, and passes axe. Argument: a token.
import { checkAccess, inBrowser } from "./browser.js";
import { Console } from "./console-page.js";

await inBrowser(async (page, look) => {
  const admin = new Console(page);
  const check = async (name: string) => (await look(name), checkAccess(page));
  await admin.open();
  await check("sign-in");
  await admin.signIn(process.argv[2] ?? "");
  await admin.shows(/Disputes to answer: 2[^]*Escrows whose buyer objects/);
  await check("overview");

  for (const list of ["calls", "payments", "offers", "disputes", "payouts", "jobs"]) {
    await admin.open(`/${list}`);
    await check(list);
    await page.goto(await page.locator(`td a[href^="/admin/${list}/"]`).nth(1).evaluate((link: HTMLAnchorElement) => link.href));
    await check(list.slice(0, -1));
  }
  const others = {
    reviews: "/reviews",
    rejected: "/reviews?status=rejected",
    blocks: "/reviews/blocks",
    suspended: "/accounts?id=thief-1",
    invoices: "/invoices",
    products: "/products",
    summary: "/reports",
    "trial-balance": "/reports/trial-balance",
    earners: "/reports/earners",
    audit: "/audit",
    team: "/team",
    search: "/search?q=example",
    host: "/accounts?id=host-1",
    newcomer: "/accounts?id=host-3",
    guest: "/accounts?id=guest-2",
    empty: "?currency=jpy",
    error: "/calls?start_date=yesterday",
    confirm: "/actions/adjust?id=host-1&amount=-5",
  };
  for (const [name, path] of Object.entries(others)) {
    await admin.open(path);
    await check(name);
  }
  await admin.open();
  await admin.follow(/^Fraudulent/);
  await admin.follow("Answer");
  await check("answer");

  await admin.open("/reviews");
  await admin.shows(/3 open[^]*Their bank has just changed[^]*Stripe Radar[^]*issuer reports/);
  await admin.follow("Reject");
  await check("reject");

  await page.emulateMedia({ colorScheme: "dark" });
  await admin.open("/accounts?id=host-4");
  await check("dark");
});
