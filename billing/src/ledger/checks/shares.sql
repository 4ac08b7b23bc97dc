SELECT format('the %s book%s holds %s %s, but the shares of paid payments give %s',
              book, ' of ' || nullif(owner, ''), booked.amount, currency, owed.amount)
FROM (
    SELECT book, coalesce(account_id, '') AS owner, currency, sum(amount) AS amount
    FROM ledger_entries WHERE book IN ('earnings', 'escrow', 'fees', 'sales', 'tax') AND coalesce(kind, kind_of_old_cause(cause)) <> 'adjustment'
    GROUP BY 1, 2, 3
) AS booked
FULL JOIN (
    SELECT CASE WHEN booked_at IS NULL AND book <> 'tax' THEN 'escrow' ELSE book END AS book,
           CASE WHEN booked_at IS NULL THEN '' ELSE coalesce(account_id, '') END AS owner,
           coalesce(settled_currency, currency) AS currency, sum(share.amount - taken_back) AS amount
    FROM payment_shares AS share JOIN payments ON id = payment_id WHERE paid_at IS NOT NULL GROUP BY 1, 2, 3
) AS owed USING (book, owner, currency)
WHERE coalesce(booked.amount, 0) <> coalesce(owed.amount, 0)
