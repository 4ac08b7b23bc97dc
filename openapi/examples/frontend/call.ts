// The guest's call: what it has cost, a declined hold, a 3-D Secure challenge, and the receipt.
import { formatAmount, type Holdfast, type Schemas, unwrap, watchCall } from "holdfast-client";
import { byId, onClick, report } from "./page.js";
import { startCall, terms } from "./stand-ins/backend.js";
import type { Stripe } from "./stand-ins/stripe.js";

type Call = Schemas["Call"];

const STATES: Partial<Record<Call["status"], string>> = {
  pending: "Reserving the first minutes on your card.",
  active: "You are on the call.",
  ending: "The call is over, and is being settled.",
  completed: "The call is over.",
  failed: "Your card was declined, so the call did not start.",
  missed: "The call did not start in time.",
};

export interface CallPanel {
  /** Has the rest of a live call paid by another card. */
  moveTo(card: string): Promise<void>;
  refresh(): Promise<void>;
}

export async function showCall(holdfast: Holdfast, stripe: Stripe): Promise<CallPanel> {
  let current: Call | undefined;
  let readAt = 0;
  const about = () => ({ params: { path: { id: current?.id ?? "" } } });

  function show(call: Call): void {
    const isNewChallenge = call.action_required && !current?.action_required;
    [current, readAt] = [call, performance.now()];
    const isLive = !call.ended_at;
    const isDeclined = isLive && call.windows.some((window) => window.status === "declined");
    byId("state").textContent = STATES[call.status] ?? call.status;
    byId("declined").textContent = isDeclined ? "Your card was declined. Use another, or the call ends when its reserved minutes do." : "";
    const shown = { meter: true, start: !isLive, end: isLive, confirm: call.action_required, receipt: call.status === "completed" && !!call.started_at };
    for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
    tick();
    if (isNewChallenge) byId("confirm").click();
  }

  // Time passing is no change, so the stream says nothing of it.
  function tick(): void {
    if (!current) return;
    const isRunning = current.status === "active" && !current.paused_at;
    const seconds = current.elapsed_seconds + (isRunning ? Math.floor((performance.now() - readAt) / 1000) : 0);
    const minutes = Math.max(0, Math.ceil(seconds / 60) - current.free_minutes);
    byId("timer").textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    byId("cost").textContent = formatAmount(isRunning ? minutes * current.rate_per_minute : current.current_cost, current.currency);
  }

  async function follow(id: string): Promise<void> {
    for await (const call of watchCall(holdfast, id)) show(call);
  }

  onClick(byId("start"), async () => void follow(await startCall()).catch(report));
  onClick(byId("end"), () => unwrap(holdfast.POST("/v1/calls/{id}/end", about())));
  onClick(byId("confirm"), async () => {
    const { client_secret } = await unwrap(holdfast.POST("/v1/calls/{id}/authenticate", about()));
    const { error } = await stripe.handleNextAction({ clientSecret: client_secret });
    if (error) throw new Error(error.message);
  });
  onClick(byId("receipt"), async () => location.assign((await unwrap(holdfast.GET("/v1/calls/{id}/receipt", about()))).download_url));
  setInterval(tick, 250);
  byId("terms").textContent = `${formatAmount(terms.rate_per_minute, terms.currency)} a minute. Your card is asked for ${terms.window_minutes} minutes at a time.`;

  // A reload finds the call again.
  const [latest] = (await unwrap(holdfast.GET("/v1/calls", { params: { query: { per_page: 1 } } }))).data;
  if (latest && !latest.ended_at) follow(latest.id).catch(report);

  return {
    async moveTo(card) {
      if (current && !current.ended_at) await unwrap(holdfast.POST("/v1/calls/{id}/payment-method", { ...about(), body: { payment_method_id: card } }));
    },
    async refresh() {
      if (current) show(await unwrap(holdfast.GET("/v1/calls/{id}", about())));
    },
  };
}
