SELECT format('window %s of call %s is %s with %s captured, and its payment is %s; the call is %s',
              number, w.call_id, w.status, captured, coalesce(payments.amount, 0), calls.status)
FROM call_windows AS w
JOIN calls ON calls.id = w.call_id
LEFT JOIN payments ON payments.call_id = w.call_id AND payments.window_number = number
WHERE captured <> coalesce(payments.amount, 0)
   OR (w.status IN ('pending', 'held') AND calls.status IN ('completed', 'missed', 'failed'))
