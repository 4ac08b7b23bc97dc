SELECT format('the totals keep %s %s for the %s book at %s, but its entries give %s', kept.amount, currency, book, at, booked.amount)
FROM ledger_totals AS kept FULL JOIN (
    SELECT currency, at, book, flow, sum(amount) AS amount FROM ledger_flows
    WHERE booked_at < (SELECT until FROM ledger_summed) GROUP BY 1, 2, 3, 4
) AS booked USING (currency, at, book, flow)
WHERE kept.amount IS DISTINCT FROM booked.amount
