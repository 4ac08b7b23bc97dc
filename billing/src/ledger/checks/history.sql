SELECT format('account %s has earned %s %s, but its history sums to %s', account_id, earned, currency, listed)
FROM balances
FULL JOIN (
    SELECT account_id, currency, sum(amount) AS listed
    FROM history WHERE direction = 'earned' AND status = 'succeeded' GROUP BY 1, 2
) AS history USING (account_id, currency)
WHERE coalesce(earned, 0) <> coalesce(listed, 0)
