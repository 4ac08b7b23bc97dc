SELECT format('account %s keeps %s earned and %s paid out in %s, but its entries give %s and %s',
              account_id, kept.earned, kept.paid_out, currency, booked.earned, booked.paid_out)
FROM balances AS kept
FULL JOIN (
    SELECT account_id, currency,
           sum(amount) FILTER (WHERE book = 'earnings') AS earned,
           -sum(amount) FILTER (WHERE book = 'payouts') AS paid_out
    FROM ledger_entries WHERE account_id IS NOT NULL GROUP BY 1, 2
) AS booked USING (account_id, currency)
WHERE coalesce(kept.earned, 0) <> coalesce(booked.earned, 0)
   OR coalesce(kept.paid_out, 0) <> coalesce(booked.paid_out, 0)
