-- `paused` is the owner's switch, and this one an admin's.
ALTER TABLE connected_accounts ADD held boolean NOT NULL DEFAULT false;

-- A pause becomes a hold if an admin's last word on it was to pause, and nobody has resumed since.
-- Times tie only on a frozen clock, and then the ULIDs decide.
WITH requests AS MATERIALIZED (
    SELECT id, at, request_id, admin_id, details FROM audit_log
    WHERE action LIKE 'POST /api/payments/payout-route%' AND coalesce(status, 200) = 200
      -- Longer details were cut off, and are no JSON.
      AND length(details) < 2000 AND strpos(details, '\u0000') = 0
), decisions AS (
    SELECT id, at, request_id, details::json ->> 'kycVerified' AS verified,
           CASE WHEN btrim(details::json ->> 'accountId') <> '' THEN details::json ->> 'accountId' ELSE admin_id END AS account_id
    FROM requests
), latest AS (
    SELECT DISTINCT ON (account_id) * FROM decisions WHERE verified IN ('true', 'false') ORDER BY account_id, id DESC
)
UPDATE connected_accounts AS route SET held = true, paused = false FROM latest
WHERE route.paused AND route.account_id = latest.account_id COLLATE "C" AND verified = 'false'
  AND NOT EXISTS (SELECT FROM events WHERE type = 'payout_route.changed' AND data ->> 'paused' = 'false'
                  AND data ->> 'account_id' = latest.account_id
                  AND (created_at, events.id) > (latest.at, latest.request_id COLLATE "C"));

-- When its Transfer was last sent. Until then, a payout can be stopped.
ALTER TABLE payouts ADD transfer_sent_at timestamptz;
UPDATE payouts SET transfer_sent_at = billing_now()
WHERE status = 'pending' AND stripe_transfer_id IS NULL AND id NOT IN (
    -- The job that was made with the payout is still there, and no worker has ever had it.
    SELECT payouts.id FROM jobs JOIN payouts ON key = 'send_transfer:' || payouts.id WHERE jobs.kind = 'send_transfer'
    GROUP BY payouts.id HAVING max(runs) = 0 AND min(jobs.created_at) < payouts.created_at + interval '1 minute'
);
