-- The part of a negative balance that advances account for. Only an advance raises it.
ALTER TABLE balances ADD advanced bigint NOT NULL DEFAULT 0 CHECK (advanced >= 0);

-- Replays the ledger of each account that is in debt and has had an advance.
DO $$
DECLARE
    debtor record;
    entry record;
    pending bigint;
    outstanding bigint;
BEGIN
    FOR debtor IN SELECT DISTINCT account_id, currency FROM payouts JOIN balances USING (account_id, currency)
                  WHERE kind = 'advance' AND paid_out > earned LOOP
        pending := 0;
        outstanding := 0;
        FOR entry IN
            SELECT amount, cause ~ '^(payment|release):'
                   OR EXISTS (SELECT FROM payouts WHERE id = split_part(cause, ':', 2) AND kind = 'advance') AS counts
            FROM ledger_entries WHERE account_id = debtor.account_id AND currency = debtor.currency ORDER BY booked_at, ctid
        LOOP
            pending := pending + entry.amount;
            outstanding := greatest(0, least(outstanding - CASE WHEN entry.counts THEN entry.amount ELSE 0 END, -pending));
        END LOOP;
        UPDATE balances SET advanced = outstanding WHERE account_id = debtor.account_id AND currency = debtor.currency;
    END LOOP;
END $$;

-- As before, and new earnings repay an advance before any other debt.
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

    -- Sorted, so that two postings lock their balances in the same order.
    INSERT INTO balances AS kept (account_id, currency, earned, paid_out)
    SELECT account_id, currency,
           coalesce(sum(amount) FILTER (WHERE book = 'earnings'), 0),
           coalesce(-sum(amount) FILTER (WHERE book = 'payouts'), 0)
    FROM posted WHERE account_id IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2
    ON CONFLICT (account_id, currency) DO UPDATE
    SET earned = kept.earned + excluded.earned, paid_out = kept.paid_out + excluded.paid_out,
        advanced = CASE WHEN kept.advanced = 0 THEN 0 ELSE greatest(0, least(
            kept.advanced - (SELECT coalesce(sum(amount), 0) FROM posted WHERE account_id = kept.account_id
                             AND currency = kept.currency AND cause ~ '^(payment|release):'),
            kept.paid_out + excluded.paid_out - kept.earned - excluded.earned)) END;

    INSERT INTO daily_earnings AS kept (account_id, currency, day, amount)
    SELECT account_id, currency, (booked_at AT TIME ZONE 'UTC')::date, sum(amount)
    FROM posted WHERE book = 'earnings' GROUP BY 1, 2, 3
    ON CONFLICT (account_id, currency, day) DO UPDATE SET amount = kept.amount + excluded.amount;
    RETURN NULL;
END $$;
