// An admin's everyday tasks, each from the front page. Arguments: a token, and a parked job.
import assert from "node:assert";
import { inBrowser } from "./browser.js";
import { Console } from "./console-page.js";
import { control } from "./sandbox.js";

const [token = "", job = ""] = process.argv.slice(2);

await inBrowser(async (page) => {
  const admin = new Console(page);
  const task = async (name: string, steps: () => Promise<void>) => {
    await control("clock/advance", { seconds: 0 });
    await admin.open();
    await steps();
    assert.ok(admin.clicks <= 4, `${name} took ${admin.clicks} clicks`);
  };
  await admin.signIn(token);

  await task("find a customer, and see their payments", async () => {
    await admin.search("EXAMPLE GU");
    await admin.shows(/guest@example\.com[^]*Payments and refunds[^]*12\.00 USD[^]*30\.00 USD/);
  });
  await task("open an invoice", async () => {
    await admin.search("guest@example");
    assert.match(await admin.download("Invoice"), /^%PDF/);
  });
  await task("tell what the platform really earned", async () => {
    await admin.shows(/Net revenue\s+-18\.45 USD/);
    await admin.follow("Reports");
    await admin.shows(/Platform's fees\s+12\.04 USD\s+Own sales\s+0\.00 USD\s+Stripe's fees\s+-30\.49 USD/);
  });
  await task("refund 20.00 of a call", async () => {
    await admin.search("example guest");
    await admin.follow("23:30 at 3.00 USD");
    await admin.shows(/9:00 · Hold, window 2[^]*23:30 · Capture, window 3\s+12\.00 USD[^]*Release, window 3\s+18\.00 USD/);
    await admin.fill("Amount in USD", "20");
    await admin.press("Refund");
    await admin.confirm(/Sends 20\.00 USD back[^]*host\s+18\.60 USD\s+The platform's fee\s+1\.40 USD/, "The line was <b>bad</b>");
    await admin.shows(/Refunded\s+20\.00 USD[^]*Refund, by admin: The line was <b>bad<\/b>/);
  });
  await task("refund the whole call", async () => {
    await admin.search("example guest");
    await admin.follow("23:30 at 3.00 USD");
    await admin.press("Refund");
    await admin.confirm(/Sends 52\.00 USD back/, "And the rest");
    await admin.shows(/Refunded\s+72\.00 USD/);
  });
  await task("see which disputes need an answer and by when, and answer one", async () => {
    await admin.shows(/Disputes to answer: 1[^]*2030-01-21 09:23/);
    await admin.follow(/^Fraudulent/);
    await admin.follow("Answer");
    await admin.fill("What the card's issuer should know", "It was delivered.");
    await admin.confirm(/Contests 100\.00 USD/, "We have proof");
    await admin.shows(/under review[^]*It was delivered\./);
  });
  await task("end a stuck call", async () => {
    await admin.follow(/^Live calls/);
    await admin.follow("2:00 at 3.00 USD");
    await admin.follow("End the call");
    await admin.confirm(/it costs 6\.00 USD/, "Nobody is on it");
    await admin.shows(/Ended by\s+hangup/);
  });
  await task("release an escrow", async () => {
    await admin.follow("Offers");
    await admin.follow("Voice-over");
    await admin.follow("Release the escrow");
    await admin.confirm(/Releases the 200\.00 USD[^]*seller\s+186\.00 USD/, "The buyer agreed by phone");
    await admin.shows(/Status\s+released/);
  });
  await task("give an advance", async () => {
    await admin.search("host");
    await admin.fill("Amount", "10");
    await admin.press("Advance");
    await admin.confirm(/sends 10\.00 USD to host/, "Rent is due");
    await admin.shows(/What admins did[^]*Advance\s+admin\s+Rent is due[^]*And the rest/);
  });
  await task("list payouts", async () => {
    await admin.follow("Payouts");
    await admin.shows(/Advance payout\s+host\s+pending\s+10\.00 USD/);
  });
  await task("hand the books to an accountant", async () => {
    await admin.follow("Reports");
    assert.match(await admin.download("Ledger as a journal"), /^decimal-mark[^]*\n2030-01-07 payment /);
    assert.match(await admin.download("Summary as CSV"), /What came in,Refunds,-72\.00,usd/);
  });
  await task("charge VAT", async () => {
    await admin.follow("Products");
    await admin.fill("Rate in percent", "25");
    await admin.press("Set tax");
    await admin.confirm(/stays 100\.00 USD, and from now on includes 20\.00 USD of VAT 25%/, "We are registered now");
    await admin.shows(/VAT 25%/);
  });
  await task("honour a request for erasure", async () => {
    await admin.search("guest@example.com");
    await admin.follow("Erase");
    await admin.confirm(/for good/, "They wrote to us");
    await admin.shows(/^guest\s+Account id\s+guest\s+Erased/);
  });
  await task("retry a parked job", async () => {
    await admin.follow("Parked jobs: 1");
    await admin.follow("clean_up");
    await admin.shows(new RegExp(`${job}[^]*a made-up failure`));
    await admin.follow("Retry");
    await admin.confirm(/No money moves twice/, "It is mended");
  });
  await task("read a name that is markup", async () => {
    await admin.search("<script>");
    await admin.shows(/Payer's name\s+<script>alert\(1\)<\/script>/);
  });
  await task("give a colleague access that cannot move money", async () => {
    await admin.follow("Team");
    await admin.fill("A colleague's name", "Help desk");
    await admin.press("Give support access");
    await admin.confirm(/moves no money/, "A new colleague");
  });

  const key = await page.locator(".key").innerText();
  await admin.press("Sign out");
  await admin.signIn(key);
  await admin.search("host");
  await admin.shows(/Balances/);
  assert.deepStrictEqual(await page.locator("main").getByRole("button").allInnerTexts(), []);
});
