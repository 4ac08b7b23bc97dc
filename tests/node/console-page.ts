// What every script that visits the console shares.
import assert from "node:assert";

import type { Page } from "playwright-core";
import { setting } from "./sandbox.js";

export class Console {
  /** Since the front page, without confirmations. Going to a field counts too. */
  clicks = 0;

  constructor(readonly page: Page) {}

  async open(path = ""): Promise<void> {
    await this.page.goto(`${setting("HOLDFAST_URL")}/admin${path}`);
    this.clicks = 0;
  }

  async signIn(token: string): Promise<void> {
    await this.open();
    await this.fill("Admin token or API key", token);
    await this.press("Sign in");
  }

  async shows(pattern: RegExp): Promise<void> {
    assert.match(await this.page.locator("main").innerText(), pattern);
  }

  async fill(label: string, value: string): Promise<void> {
    this.clicks++;
    await this.page.getByLabel(label).first().fill(value);
  }

  async search(words: string): Promise<void> {
    await this.fill("Search by name", words);
    await this.leave(() => this.page.keyboard.press("Enter"));
  }

  async follow(name: string | RegExp): Promise<void> {
    this.clicks++;
    await this.leave(() => this.page.getByRole("link", { name, exact: true }).first().click());
  }

  async press(name: string): Promise<void> {
    this.clicks++;
    await this.leave(() => this.page.getByRole("button", { name, exact: true }).first().click());
  }

  /** Returns the file's first bytes. */
  async download(name: string | RegExp): Promise<string> {
    this.clicks++;
    const [file] = await Promise.all([this.page.waitForEvent("download"), this.page.getByRole("link", { name, exact: true }).first().click()]);
    for await (const chunk of await file.createReadStream()) return String(chunk);
    return "";
  }

  async confirm(effect: RegExp, why: string): Promise<void> {
    await this.shows(effect);
    await this.page.getByLabel("Why, for the audit log").fill(why);
    await this.leave(() => this.page.getByRole("button", { name: "Confirm" }).click());
  }

  private async leave(act: () => Promise<void>): Promise<void> {
    await Promise.all([this.page.waitForEvent("load"), act()]);
  }
}
