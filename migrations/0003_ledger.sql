CREATE TABLE accounts (
    id text COLLATE "C" PRIMARY KEY CHECK (length(id) BETWEEN 1 AND 255),
    name text,
    email text,
    created_at timestamptz NOT NULL DEFAULT billing_now()
);

CREATE TYPE book AS ENUM (
    'stripe', 'earnings', 'payouts', 'payouts_due', 'escrow', 'fees', 'sales', 'stripe_fees', 'losses'
);

-- The entries that share a cause are one transaction. Credits are positive, debits negative.
CREATE TABLE ledger_entries (
    cause text COLLATE "C" NOT NULL,
    leg smallint NOT NULL,
    book book NOT NULL,
    account_id text COLLATE "C" REFERENCES accounts,
    currency text NOT NULL CHECK (currency ~ '^[a-z]{3}$'),
    amount bigint NOT NULL CHECK (amount <> 0),
    booked_at timestamptz NOT NULL DEFAULT billing_now(),
    PRIMARY KEY (cause, leg),
    CHECK ((account_id IS NOT NULL) = (book IN ('earnings', 'payouts')))
);
CREATE INDEX ledger_entries_by_account ON ledger_entries (account_id, booked_at) WHERE account_id IS NOT NULL;

-- Only payees have running totals: one for a platform book would be a lock that every payment takes.
CREATE TABLE balances (
    account_id text COLLATE "C" NOT NULL REFERENCES accounts,
    currency text NOT NULL,
    earned bigint NOT NULL DEFAULT 0,
    paid_out bigint NOT NULL DEFAULT 0,
    calls bigint NOT NULL DEFAULT 0,
    minutes bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (account_id, currency)
) WITH (fillfactor = 70);

CREATE TABLE daily_earnings (
    account_id text COLLATE "C" NOT NULL,
    currency text NOT NULL,
    day date NOT NULL,
    amount bigint NOT NULL,
    PRIMARY KEY (account_id, currency, day)
) WITH (fillfactor = 70);

-- A transaction arrives whole, in one statement, starting at leg 1.
-- A second booking of its cause therefore collides with the primary key.
CREATE FUNCTION ledger_accept() RETURNS trigger LANGUAGE plpgsql AS $$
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
    SET earned = kept.earned + excluded.earned, paid_out = kept.paid_out + excluded.paid_out;

    INSERT INTO daily_earnings AS kept (account_id, currency, day, amount)
    SELECT account_id, currency, (booked_at AT TIME ZONE 'UTC')::date, sum(amount)
    FROM posted WHERE book = 'earnings' GROUP BY 1, 2, 3
    ON CONFLICT (account_id, currency, day) DO UPDATE SET amount = kept.amount + excluded.amount;
    RETURN NULL;
END $$;

CREATE TRIGGER ledger_accept AFTER INSERT ON ledger_entries
REFERENCING NEW TABLE AS posted FOR EACH STATEMENT EXECUTE FUNCTION ledger_accept();

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_entries
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
