-- ROWS finished rows in each of the tables that grow, for migrations to work through. Stripe has none of them, so triggers are off.
SET LOCAL session_replication_role = replica;
CREATE UNLOGGED TABLE made AS SELECT n, lpad(n::text, 26, '0') AS id, 'old' || n % 1000 AS host, 'old' || 1000 + n % 99000 AS guest,
    billing_now() - interval '100 days' - interval '30 seconds' * (ROWS - n) AS at FROM generate_series(1, ROWS) AS n;
INSERT INTO calls (id, host_id, guest_id, currency, rate, fee_bps, window_minutes, max_minutes, auto_start, payment_method_id,
                   customer_id, status, end_reason, created_at, started_at, ended_at)
    SELECT id, host, guest, 'chf', 300, 700, 10, 240, true, 'pm_1', 'cus_1', 'completed', 'hangup', at, at, at + '10 min' FROM made;
INSERT INTO call_windows (call_id, number, status, payment_method_id, customer_id, card_version, key_generation, requested_at,
                          stripe_intent_id, declines, held_at, captured, fee, settled_at)
    SELECT id, 1, 'captured', 'pm_1', 'cus_1', 1, 1, at, 'pi_' || id, 0, at, 3000, 210, at FROM made;
INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, seller_id, call_id, window_number, stripe_intent_id,
                      created_at, paid_at)
    SELECT id, 'capture', 'succeeded', 'chf', 3000, 'Call', guest, host, id, 1, 'pi_' || id, at, at FROM made;
INSERT INTO ledger_entries (cause, leg, book, currency, amount, booked_at, kind)
    SELECT 'old:' || id, 1, 'other', 'chf', 3000 * (n % 2 * 2 - 1), at, 'other' FROM made;
INSERT INTO invoices (id, series, number, path, content, payment_id, call_id, currency, amount, dated_at)
    SELECT id, 'OLD', n, id, '{}', id, id, 'chf', 3000, at FROM made;
INSERT INTO events (id, type, data, created_at, position) SELECT id, 'payment.succeeded', '{}', at, -n FROM made;
DROP TABLE made
