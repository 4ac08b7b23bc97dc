SELECT format('invoice series %s has reached number %s, but holds %s invoices', series, last_number, count(id))
FROM invoice_series LEFT JOIN invoices USING (series)
GROUP BY series, last_number HAVING count(id) <> last_number OR max(number) <> last_number
