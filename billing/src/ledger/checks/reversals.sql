SELECT format('%s %s of %s is %s, with %s booked', kind, id, reversals.amount, status, coalesce(booked.amount, 0))
FROM reversals, LATERAL (
    SELECT sum(amount) AS amount FROM ledger_entries
    WHERE cause IN ('reversal:' || id, 'reversal_undone:' || id) AND book = 'stripe'
) AS booked
WHERE coalesce(booked.amount, 0) <> CASE WHEN status IN ('pending', 'succeeded') THEN reversals.amount ELSE 0 END
