// Starts a call in the playground, declines its card, and prints how it ends.
import { inBrowser } from "./browser.js";
import { setting } from "./sandbox.js";

await inBrowser(async (page, look) => {
  await page.goto(`${setting("SANDBOX_URL")}/sandbox/playground`);
  for (const name of ["Start a call", "+9 min", "+1 min", "Decline the card", "+9 min", "+1 min"]) {
    await page.getByRole("button", { name }).click();
  }
  console.log(await page.getByText("completed").innerText());
  await look("playground");
});
