-- The counts of lists that differ from a count of their rows.
WITH listed (list, payer, earner, kind, status) AS (
    SELECT 'calls', guest_id, host_id, currency, status::text FROM calls
    UNION ALL SELECT 'history', NULL, account_id, currency, status::text FROM history
    UNION ALL SELECT 'offers', buyer_id, seller_id, currency, status::text FROM offers
    UNION ALL SELECT 'payments', payer_id, seller_id, currency, '' FROM payments
    UNION ALL SELECT 'payouts', NULL, account_id, currency, status::text FROM payouts
    UNION ALL SELECT 'invoices', NULL, NULL, payments.currency, '' FROM invoices
        LEFT JOIN reversals ON reversals.id IN (invoices.id, counterpart(invoices.id))
        JOIN payments ON payments.id = coalesce(reversals.payment_id, invoices.id)
    UNION ALL SELECT 'jobs', NULL, NULL, kind, state::text FROM jobs WHERE state IN ('succeeded', 'canceled')),
differences AS (
    SELECT list, account, role, kind COLLATE "C", status COLLATE "C", -1 AS total
    FROM listed, LATERAL (VALUES ('', 'anyone'), (payer, 'payer'), (earner, 'earner')) AS party (account, role)
    WHERE account IS NOT NULL
    UNION ALL
    SELECT 'invoices', account_id, unnest('{payer,earner}'::text[]), currency, '', -1
    FROM (SELECT DISTINCT invoices.id, account_id, payments.currency
          FROM invoices JOIN history ON history.id IN (invoices.id, counterpart(invoices.id))
          JOIN payments ON payments.id = history.payment_id) AS pairs
    UNION ALL
    SELECT list, account_id, unnest(CASE role WHEN 'both' THEN '{payer,earner}' ELSE ARRAY[role::text] END), kind, status, total
    FROM list_lengths)
SELECT concat_ws(' ', 'miscounted by', sum(total), list, account, role, kind, status)
FROM differences GROUP BY list, account, role, kind, status HAVING sum(total) <> 0
