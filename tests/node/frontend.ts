// A guest and then a host go through the example frontend.
import assert from "node:assert";
import { checkAccess, inBrowser } from "./browser.js";
import { setting } from "./sandbox.js";

await inBrowser(async (page, look) => {
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const press = (name: string) => button(name).click();
  /** Waits until the button's work is done. */
  const finish = async (name: string) => (await press(name), button(name).and(page.locator(":enabled")).waitFor());
  const sees = (words: string | RegExp) => page.getByText(words).first().waitFor();
  const download = async (name: string) => (await Promise.all([page.waitForEvent("download"), press(name)]))[0].suggestedFilename();
  const check = async (name: string) => (await look(name), checkAccess(page));
  const saveCard = async (label: string) => (await page.getByLabel("Test card").selectOption({ label }), finish("Save the card"));

  await page.goto(`${setting("SANDBOX_URL")}/sandbox/playground`);
  await saveCard("A card that declines");
  await sees(/declined/i);
  await saveCard("A card that works");
  await saveCard("A card with 3-D Secure");
  await press("Call");
  await sees("You are on the call.");
  await finish("Make the default card decline");
  await finish("Skip 9 minutes");
  await sees("Your card was declined.");
  await check("guest-declined");

  await page.reload();
  await sees("Your card was declined.");
  await press("Use this card");
  await sees("Your bank wants to know");
  await check("guest-challenge");
  await press("It is me");
  await button("Confirm with your bank").waitFor({ state: "hidden" });
  await finish("Skip 1 minute");
  await finish("Skip 1 minute");
  await press("Hang up");
  await button("Receipt").waitFor();
  assert.match(await page.locator("#meter").innerText(), /11:00\s+\$33\.00/);
  assert.match(await download("Receipt"), /^receipt-.*\.pdf$/);
  await check("guest-done");

  await page.getByRole("link", { name: "As the host" }).click();
  await sees("$30.69");
  await press("Add a test bank");
  await press("Verify with Stripe");
  await press("Verify me and accept the terms");
  await page.getByLabel("Amount").fill("31");
  await finish("Pay out");
  await sees("is more than the available balance of 30.69 USD");
  await page.getByLabel("Amount").fill("25.00");
  await finish("Pay out");
  await sees("$5.69");
  assert.match(await download("Download as a spreadsheet"), /\.xlsx$/);
  await check("host");
});
