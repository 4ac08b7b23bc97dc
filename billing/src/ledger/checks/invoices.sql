SELECT format('invoice series %s has reached number %s, but holds %s invoices', series, last_number, count(number))
FROM invoice_series LEFT JOIN (SELECT series, number FROM invoices UNION ALL TABLE invoice_gaps) AS taken USING (series)
GROUP BY series, last_number
HAVING count(number) <> last_number OR count(DISTINCT number) <> last_number OR max(number) <> last_number
