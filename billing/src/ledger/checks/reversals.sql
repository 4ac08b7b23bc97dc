SELECT format('%s %s of %s is %s, with %s booked', reversals.kind, reversals.id, reversals.amount, reversals.status,
              coalesce(booked.amount, 0))
FROM reversals JOIN payments ON payments.id = payment_id, LATERAL (
    SELECT sum(amount) AS amount FROM ledger_entries
    WHERE cause IN ('reversal:' || reversals.id, 'reversal_undone:' || reversals.id, 'reversal_revised:' || reversals.id,
                    'reversal_converted:' || reversals.id)
      AND book = 'stripe' AND currency = coalesce(settled_currency, payments.currency)
) AS booked
WHERE coalesce(booked.amount, 0)
   <> CASE WHEN reversals.status IN ('pending', 'succeeded') THEN coalesce(reversals.settled_amount, reversals.amount) ELSE 0 END
