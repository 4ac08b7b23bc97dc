SELECT format('account %s keeps %s %s for %s, but its entries give %s',
              account_id, kept.amount, currency, day, booked.amount)
FROM daily_earnings AS kept
FULL JOIN (
    SELECT account_id, currency, (booked_at AT TIME ZONE 'UTC')::date AS day, sum(amount) AS amount
    FROM ledger_entries WHERE book = 'earnings' GROUP BY 1, 2, 3
) AS booked USING (account_id, currency, day)
WHERE coalesce(kept.amount, 0) <> coalesce(booked.amount, 0)
