ALTER TABLE accounts
    ADD address text,
    ADD tax_id text,
    -- In hundredths of a major unit, of whichever currency is paid out.
    ADD minimum_payout bigint CHECK (minimum_payout >= 0);

CREATE TABLE connected_accounts (
    account_id text COLLATE "C" PRIMARY KEY REFERENCES accounts,
    -- Empty until Stripe has made the account.
    stripe_account_id text COLLATE "C" UNIQUE,
    creation_key text NOT NULL,
    requested_at timestamptz NOT NULL DEFAULT billing_now(),
    paused boolean NOT NULL DEFAULT false,
    -- The rest is Stripe's word, as of the wall time `read_at`.
    payouts_enabled boolean NOT NULL DEFAULT false,
    bank_name text,
    bank_last_four text,
    read_at timestamptz NOT NULL DEFAULT '-infinity'
);

CREATE TYPE payout_kind AS ENUM ('requested', 'scheduled', 'admin', 'advance');
CREATE TYPE payout_status AS ENUM ('pending', 'in_transit', 'paid', 'failed');

CREATE TABLE payouts (
    id text COLLATE "C" PRIMARY KEY,
    account_id text COLLATE "C" NOT NULL REFERENCES accounts,
    kind payout_kind NOT NULL,
    run_id text COLLATE "C",
    status payout_status NOT NULL DEFAULT 'pending',
    currency text NOT NULL,
    amount bigint NOT NULL CHECK (amount > 0),
    stripe_account_id text NOT NULL,
    stripe_transfer_id text COLLATE "C" UNIQUE,
    stripe_payout_id text COLLATE "C" UNIQUE,
    key_generation integer NOT NULL DEFAULT 1,
    failure_code text,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    -- When the amount went back to the payee's balance.
    restored_at timestamptz,
    CHECK ((status = 'failed') = (failure_code IS NOT NULL)),
    CHECK (restored_at IS NULL OR status = 'failed'),
    CHECK (stripe_transfer_id IS NOT NULL OR status = 'pending' OR restored_at IS NOT NULL)
);
CREATE INDEX payouts_by_account ON payouts (account_id, created_at, id);
CREATE INDEX payouts_by_run ON payouts (run_id, account_id) WHERE run_id IS NOT NULL;
CREATE INDEX payouts_open ON payouts (account_id) WHERE status IN ('pending', 'in_transit');
CREATE INDEX payouts_advances ON payouts (account_id) WHERE kind = 'advance';

CREATE TRIGGER count_added AFTER INSERT ON payouts
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_added();
CREATE TRIGGER count_changed AFTER UPDATE ON payouts
REFERENCING OLD TABLE AS removed NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_changed();

-- Failed bank payouts that Stripe made on its own schedule, and whose owner has been told.
CREATE TABLE bank_failures (stripe_payout_id text COLLATE "C" PRIMARY KEY);
