ALTER TYPE book ADD VALUE 'adjustments';
ALTER TYPE history_type ADD VALUE 'adjustment';

-- What an admin added to an account's earnings or took from them, against the platform.
CREATE TABLE adjustments (
    id text COLLATE "C" PRIMARY KEY,
    account_id text COLLATE "C" NOT NULL REFERENCES accounts,
    currency text NOT NULL,
    amount bigint NOT NULL CHECK (amount <> 0),
    memo text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT billing_now()
);
CREATE INDEX adjustments_by_account ON adjustments (account_id);
