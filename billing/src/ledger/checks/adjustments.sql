SELECT format('adjustment %s of account %s is %s, with %s booked', id, account_id, made.amount, booked.amount)
FROM adjustments AS made FULL JOIN (
    SELECT split_part(cause, ':', 2) AS id, account_id, currency, amount FROM ledger_entries
    WHERE book = 'earnings' AND coalesce(kind, kind_of_old_cause(cause)) = 'adjustment'
) AS booked USING (id, account_id, currency)
WHERE made.amount IS DISTINCT FROM booked.amount
