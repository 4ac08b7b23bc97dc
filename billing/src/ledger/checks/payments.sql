SELECT format('payment %s of %s %s is %s, with %s booked and %s in shares',
              id, payments.amount, payments.currency, status, coalesce(-entry.amount, 0), shares.amount)
FROM payments
LEFT JOIN ledger_entries AS entry ON entry.cause = 'payment:' || id AND entry.book = 'stripe'
LEFT JOIN (SELECT payment_id, sum(amount) AS amount FROM payment_shares GROUP BY 1) AS shares ON payment_id = id
WHERE coalesce(-entry.amount, 0) <> CASE WHEN paid_at IS NULL THEN 0 ELSE payments.amount END
   OR shares.amount IS DISTINCT FROM coalesce(settled_amount, payments.amount)
