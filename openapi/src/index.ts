export { formatAmount, formatMinorAmount } from "./amounts.js";
export { createHoldfast, type Holdfast, type Options, type Schemas } from "./client.js";
export { HoldfastError, unwrap } from "./errors.js";
export { type ExportPath, JobError, waitForExport, waitForJob } from "./jobs.js";
export { type ListPath, paginate, type Row } from "./paginate.js";
export type { components, operations, paths } from "./schema.js";
export { watchCall } from "./watch.js";
export { verifyWebhook, WebhookVerificationError } from "./webhooks.js";
