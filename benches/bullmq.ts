// Prints BullMQ's no-op jobs a second, or its 99th percentile from enqueue to start in milliseconds.
import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";

const { hostname: host, port, password } = new URL(process.env["REDIS_URL"] ?? "");
const options = { connection: { host, port: Number(port), password } };
const queue = new Queue<{ at: number }>(`bench-${process.pid}`, options);

async function throughput(): Promise<number> {
  const count = 20_000;
  for (let added = 0; added < count; added += 1000) {
    await queue.addBulk(Array.from({ length: 1000 }, () => ({ name: "idle", data: { at: 0 } })));
  }
  const began = performance.now();
  const worker = new Worker(queue.name, async () => {}, { ...options, concurrency: 100 });
  let done = 0;
  await new Promise<void>((resolve) => worker.on("completed", () => ++done === count && resolve()));
  const rate = (count * 1000) / (performance.now() - began);
  await worker.close();
  return rate;
}

async function pickup(): Promise<number> {
  const waits: number[] = [];
  const worker = new Worker<{ at: number }>(queue.name, async (job) => void waits.push(performance.now() - job.data.at), options);
  await worker.waitUntilReady();
  for (let sent = 0; sent < 300; sent++) {
    await queue.add("idle", { at: performance.now() });
    await sleep(20);
  }
  await worker.close();
  return waits.sort((a, b) => a - b)[296] ?? NaN;
}

console.log(await (process.argv[2] === "pickup" ? pickup() : throughput()));
await queue.obliterate({ force: true });
await queue.close();
