SELECT format('account %s has %s %s paid out and %s due, but its payouts give %s and %s',
              account_id, paid_out, currency, due, standing, untransferred)
FROM balances
FULL JOIN (
    SELECT payouts.account_id, payouts.currency,
           sum(payouts.amount - reversed) FILTER (WHERE restored_at IS NULL) AS standing,
           sum(payouts.amount) FILTER (WHERE restored_at IS NULL AND stripe_transfer_id IS NULL) AS untransferred,
           sum((SELECT sum(amount) FROM ledger_entries WHERE book = 'payouts_due'
                AND cause IN ('payout:' || id, 'transfer:' || id, 'payout_restored:' || id))) AS due
    FROM payouts GROUP BY 1, 2
) AS payouts USING (account_id, currency)
WHERE coalesce(paid_out, 0) <> coalesce(standing, 0) OR coalesce(due, 0) <> coalesce(untransferred, 0)
