import assert from "node:assert";
import { execSync } from "node:child_process";
import axe from "axe-core";
import { chromium, type Page } from "playwright-core";

/** Runs `visit` in headless Chromium. Any script error or blocked resource fails it. */
export async function inBrowser(visit: (page: Page, look: (name: string) => Promise<void>) => Promise<void>): Promise<void> {
  const executablePath = process.env["CHROMIUM"] ?? execSync("command -v chromium").toString().trim();
  const args = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
  const browser = await chromium.launch({ executablePath, args });
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    page.setDefaultTimeout(120_000);
    const problems: string[] = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("dialog", (dialog) => (problems.push("a script ran"), dialog.dismiss()));
    page.on("console", (message) => message.text().includes("Content Security Policy") && problems.push(message.text()));

    // Checks that the page fits a phone, and saves both sizes if SCREENSHOTS names a folder.
    await visit(page, async (name) => {
      for (const [size, width] of [["narrow", 390], ["wide", 1280]] as const) {
        await page.setViewportSize({ width, height: 640 });
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} overflows when ${size}`);
        const folder = process.env["SCREENSHOTS"];
        if (folder) await page.screenshot({ path: `${folder}/${size}-${name}.png`, fullPage: true });
      }
    });
    assert.deepStrictEqual(problems, []);
  } finally {
    await browser.close();
  }
}

export async function checkAccess(page: Page): Promise<void> {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>("axe.run()");
  assert.deepStrictEqual(violations.map(({ id, nodes }) => `${page.url()}: ${id}: ${nodes[0]?.html}`), []);
}
