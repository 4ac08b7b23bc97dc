SELECT format('transaction %s is off by %s %s', cause, sum(amount), currency)
FROM ledger_entries GROUP BY cause, currency HAVING sum(amount) <> 0
