SELECT format('account %s counts %s %s rows in its %s, but has %s', account_id, total, status, list, listed)
FROM (
    SELECT account_id, list, kind AS currency, status, sum(total) AS total FROM list_lengths
    WHERE list IN ('history', 'payouts') AND role = 'earner' GROUP BY 1, 2, 3, 4
) AS counted
FULL JOIN (
    SELECT account_id, 'history' AS list, currency, status::text, count(*) AS listed FROM history GROUP BY 1, 3, 4
    UNION ALL
    SELECT account_id, 'payouts', currency, status::text, count(*) FROM payouts GROUP BY 1, 3, 4
) AS lists USING (account_id, list, currency, status)
WHERE coalesce(total, 0) <> coalesce(listed, 0)
