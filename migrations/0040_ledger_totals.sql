-- The ledger summed by the quarter of an hour, at which a day begins in every time zone. A job fills it
-- afterwards, so that no payment waits for a total.
CREATE TABLE ledger_totals (
    currency text NOT NULL,
    at timestamptz NOT NULL,
    book book NOT NULL,
    flow text NOT NULL,
    amount bigint NOT NULL,
    PRIMARY KEY (currency, at, book, flow)
);

CREATE TABLE ledger_summed (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    -- All that was booked before this is in the totals.
    until timestamptz
);
INSERT INTO ledger_summed DEFAULT VALUES;

-- `flow` says whether money at Stripe moved for a payment, a refund or a dispute.
CREATE VIEW ledger_flows AS
SELECT currency, booked_at, date_bin('15 minutes', booked_at, '2000-01-01Z') AS at, book, amount,
       CASE WHEN book <> 'stripe' THEN ''
            WHEN split_part(cause, ':', 1) IN ('payment', 'converted', 'unconverted') THEN 'payment'
            WHEN cause LIKE 'reversal%' THEN coalesce((SELECT kind::text FROM reversals WHERE id = split_part(cause, ':', 2)), '')
            ELSE '' END AS flow
FROM ledger_entries;

-- The totals, and the entries that are newer than they are. Both bounds are on a quarter of an hour.
CREATE FUNCTION ledger_sums(of_currency text, since timestamptz, before timestamptz)
RETURNS TABLE (at timestamptz, book book, flow text, amount bigint) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT at, book, flow, amount FROM ledger_totals
    WHERE currency = of_currency AND at >= coalesce(since, '-infinity') AND at < coalesce(before, 'infinity')
    UNION ALL
    SELECT at, book, flow, amount FROM ledger_flows
    WHERE currency = of_currency AND booked_at >= greatest(since, (SELECT until FROM ledger_summed), '-infinity')
      AND booked_at < coalesce(before, 'infinity');
END;

-- Or the newest part of a large ledger would be read whole until the next vacuum.
ALTER INDEX ledger_entries_by_time SET (autosummarize = on);
