// An admin's round of the console. Arguments: a token, a call, a payment and a parked job.
import assert from "node:assert";
import { inBrowser } from "./browser.js";
import { control, setting } from "./sandbox.js";

const [token = "", call = "", payment = "", job = ""] = process.argv.slice(2);

await inBrowser(async (page, look) => {
  const shows = async (pattern: RegExp) => assert.match(await page.locator("main").innerText(), pattern);
  const follow = async (name: string) => (await page.getByRole("link", { name, exact: true }).first().click(), page.waitForLoadState());
  const press = async (name: string) => (await page.getByRole("button", { name, exact: true }).click(), page.waitForLoadState());
  const search = async (id: string) => {
    await page.getByRole("searchbox").fill(id);
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
  };

  await page.goto(`${setting("HOLDFAST_URL")}/admin`);
  await look("sign-in");
  await page.getByLabel("Admin token or API key").fill(token);
  await press("Sign in");
  await shows(/Revenue, 30 days\s+12\.04 USD/);
  await look("overview");

  await follow("Calls");
  await look("calls");
  await search(call);
  await shows(/9:00[^\n]*\s+Hold, window 2[^]*23:30[^\n]*\s+Capture, window 3\s+12\.00 USD[^]*Release, window 3\s+18\.00 USD/);
  await look("call");

  await follow("host");
  await shows(/66\.96 USD/);
  await look("account");
  await follow("Pay out");
  await shows(/nothing would be paid, because the available balance of 66\.96 USD is below the threshold/);
  await page.goBack();
  await page.getByLabel("Amount").fill("10");
  await press("Advance");
  await look("confirm");
  await press("Confirm");
  await shows(/56\.96 USD/);

  await follow("Jobs");
  await look("jobs");
  await follow("Parked");
  await follow(job);
  await shows(/a made-up failure/);
  await look("job");
  await follow("Retry");
  await press("Confirm");
  await control("clock/advance", { seconds: 0 });
  await page.reload();
  await shows(/State\s+succeeded/);

  await search(payment);
  await shows(/<script>alert\(1\)<\/script>/);
  await follow("Refund");
  await press("Confirm");
  await shows(/Status\s+refunded/);
  await look("payment");

  await search("<b>nothing");
  await shows(/Search for <b>nothing/);
  await look("search");
  await follow("Audit log");
  await shows(/actions\/refund[^]*actions\/retry[^]*actions\/advance[^]*sign-in/);
  await look("audit");
  await press("Sign out");
  await shows(/Admin token or API key/);
});
