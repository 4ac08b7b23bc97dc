-- Reports and the repayment of advances go by the kind of an entry's cause, and no longer by its text.
CREATE TYPE cause_kind AS ENUM ('payment', 'release', 'conversion', 'refund', 'dispute', 'adjustment', 'other');
ALTER TABLE ledger_entries ADD kind cause_kind;

-- The ledger is never edited, so entries of release 0.1.0 have no kind. This list of their causes is closed.
CREATE FUNCTION kind_of_old_cause(cause text) RETURNS cause_kind LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE WHEN cause LIKE 'payment:%' THEN 'payment'
                WHEN cause LIKE 'release:%' THEN 'release'
                WHEN cause LIKE 'converted:%' OR cause LIKE 'unconverted:%' THEN 'conversion'
                WHEN cause LIKE 'adjustment:%' THEN 'adjustment'
                WHEN cause LIKE 'reversal%'
                THEN coalesce((SELECT kind::text FROM reversals WHERE id = split_part(cause, ':', -1)), 'other')
                ELSE 'other' END;
END $$;

CREATE OR REPLACE VIEW ledger_flows AS
SELECT currency, booked_at, date_bin('15 minutes', booked_at, '2000-01-01Z') AS at, book, amount,
       CASE CASE WHEN book = 'stripe' THEN coalesce(kind, kind_of_old_cause(cause)) END
            WHEN 'payment' THEN 'payment' WHEN 'conversion' THEN 'payment'
            WHEN 'refund' THEN 'refund' WHEN 'dispute' THEN 'dispute'
            ELSE '' END AS flow
FROM ledger_entries;

CREATE OR REPLACE FUNCTION ledger_accept() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    unbalanced text;
BEGIN
    SELECT cause INTO unbalanced FROM posted
    GROUP BY cause HAVING sum(amount) <> 0 OR min(leg) <> 1 OR min(currency) <> max(currency) LIMIT 1;
    IF FOUND THEN
        RAISE EXCEPTION 'ledger transaction % must be whole, in one currency, and sum to zero', unbalanced
            USING ERRCODE = 'check_violation';
    END IF;

    -- Sorted, so that two postings lock their balances in the same order. New earnings repay an advance first.
    INSERT INTO balances AS kept (account_id, currency, earned, paid_out)
    SELECT account_id, currency,
           coalesce(sum(amount) FILTER (WHERE book = 'earnings'), 0),
           coalesce(-sum(amount) FILTER (WHERE book = 'payouts'), 0)
    FROM posted WHERE account_id IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2
    ON CONFLICT (account_id, currency) DO UPDATE
    SET earned = kept.earned + excluded.earned, paid_out = kept.paid_out + excluded.paid_out,
        advanced = CASE WHEN kept.advanced = 0 THEN 0 ELSE greatest(0, least(
            kept.advanced - (SELECT coalesce(sum(amount), 0) FROM posted
                             WHERE account_id = kept.account_id AND currency = kept.currency
                               AND coalesce(kind, kind_of_old_cause(cause)) IN ('payment', 'release')),
            kept.paid_out + excluded.paid_out - kept.earned - excluded.earned)) END;

    INSERT INTO daily_earnings AS kept (account_id, currency, day, amount)
    SELECT account_id, currency, (booked_at AT TIME ZONE 'UTC')::date, sum(amount)
    FROM posted WHERE book = 'earnings' GROUP BY 1, 2, 3
    ON CONFLICT (account_id, currency, day) DO UPDATE SET amount = kept.amount + excluded.amount;
    RETURN NULL;
END $$;
