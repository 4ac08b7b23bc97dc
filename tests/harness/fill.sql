-- Replaces what is stored with ROWS rows of each kind:
-- a year of them, or a week of jobs. One host has a tenth, and the last 20 calls are live.
-- Foreign keys and triggers are off meanwhile, so the counts are made here.
SET LOCAL session_replication_role = replica;
DELETE FROM history; DELETE FROM invoices; DELETE FROM payments; DELETE FROM call_windows; DELETE FROM calls; DELETE FROM offers;
DELETE FROM payouts; DELETE FROM accounts; DELETE FROM events; DELETE FROM jobs; DELETE FROM ledger_totals; DELETE FROM list_counts;
CREATE UNLOGGED TABLE made AS SELECT n, lpad(n::text, 26, '0') AS id, 'guest' || n % (ROWS / 10) AS guest,
    'host' || CASE WHEN n % 10 = 0 THEN 0 ELSE n % 999 + 1 END AS host, n > ROWS - 20 AS is_live, n % (ROWS / 50) = 1 AS is_rare,
    billing_now() - interval '365 days' * (1 - n::float8 / ROWS) AS at FROM generate_series(1, ROWS) AS n;
INSERT INTO accounts (id) SELECT guest FROM made UNION SELECT host FROM made;
INSERT INTO calls (id, host_id, guest_id, currency, rate, fee_bps, window_minutes, max_minutes, auto_start, payment_method_id,
                   customer_id, status, end_reason, created_at, started_at, ended_at)
    SELECT id, host, guest, 'usd', 300, 700, 10, 240, true, 'pm_1', 'cus_1',
           CASE WHEN is_live THEN 'active' WHEN is_rare THEN 'missed' ELSE 'completed' END::call_status,
           CASE WHEN NOT is_live THEN 'hangup'::end_reason END, at, at, CASE WHEN NOT is_live THEN at + '10 min' END FROM made;
INSERT INTO call_windows (call_id, number, status, payment_method_id, customer_id, card_version, key_generation, requested_at,
                          stripe_intent_id, declines, held_at, captured, fee, settled_at)
    SELECT id, 1, 'captured', 'pm_1', 'cus_1', 1, 1, at, 'pi_' || id, 0, at, 3000, 210, at FROM made;
INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, seller_id, call_id, window_number, stripe_intent_id,
                      created_at, paid_at)
    SELECT id, 'capture', 'succeeded', 'usd', 3000, 'Call', guest, host, id, 1, 'pi_' || id, at, at FROM made;
INSERT INTO history SELECT id, host, 'earned', id, 'capture', 'succeeded', 'usd', 2790, 3000, 210, id, 1, 'Call', guest, at
    FROM made WHERE host = 'host0';
INSERT INTO invoices SELECT id, 'INV', n, id, '{}', id, id, 'usd', 3000, at FROM made;
UPDATE invoice_series SET last_number = ROWS WHERE series = 'INV';
INSERT INTO events (id, type, data, created_at, position) SELECT id, 'payment.succeeded', '{}', at, n FROM made;
INSERT INTO offers (id, buyer_id, seller_id, title, currency, amount, status, created_at)
    SELECT id, guest, host, 'Offer', 'usd', 3000, CASE WHEN is_rare THEN 'pending' ELSE 'released' END::offer_status, at FROM made;
INSERT INTO payouts (id, account_id, kind, status, currency, amount, stripe_account_id, stripe_transfer_id, created_at)
    SELECT id, host, 'requested', CASE WHEN is_rare THEN 'pending' ELSE 'paid' END::payout_status, 'usd', 2790, 'acct_1', 'tr_' || id, at FROM made;
INSERT INTO jobs (id, kind, key, queue, args, state, run_at, max_attempts, created_at, finished_at)
    SELECT id, kind, kind || ':' || lpad((n / 10)::text, 26, '0') || ':' || n % 10, 'billing', '{}', 'succeeded', done, 1, done, done
    FROM made, LATERAL (SELECT CASE WHEN is_rare THEN 'review_call' ELSE 'hold_window' END AS kind,
                               billing_now() - (billing_now() - at) * 6 / 365 AS done) AS job;
INSERT INTO ledger_totals SELECT 'usd', date_bin('15 min', at, '2000-01-01'), book::book, flow, sum(amount) FROM made,
    (VALUES ('stripe', 'payment', -3000), ('earnings', '', 2790), ('fees', '', 210), ('stripe_fees', '', -117), ('stripe', '', 117))
    AS legs (book, flow, amount) GROUP BY 2, 3, 4;
INSERT INTO list_counts SELECT list, party.*, 'usd', status, count(*) FROM (
        SELECT 'calls' AS list, guest_id AS payer, host_id AS earner, status::text FROM calls
        UNION ALL SELECT 'offers', buyer_id, seller_id, status::text FROM offers
        UNION ALL SELECT 'payments', payer_id, seller_id, '' FROM payments
        UNION ALL SELECT 'payouts', NULL, account_id, status::text FROM payouts) AS listed,
    LATERAL (VALUES ('', 'anyone'::list_role), (payer, 'payer'), (earner, 'earner')) AS party (account, role)
    WHERE account IS NOT NULL GROUP BY 1, 2, 3, 5;
INSERT INTO list_counts VALUES ('invoices', '', 'anyone', 'usd', '', ROWS);
INSERT INTO list_counts SELECT 'invoices', account_id, 'both', 'usd', '', count(*) FROM history GROUP BY 2;
INSERT INTO list_counts SELECT 'jobs', '', 'anyone', kind, state, count(*) FROM jobs GROUP BY kind, state;
DROP TABLE made
