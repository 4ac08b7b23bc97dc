CREATE TABLE reconciliation (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    -- When the last complete scan began. The next lists what Stripe has made since.
    covered_until timestamptz,
    -- The scan under way, so that it survives a crash.
    scan jsonb
);
INSERT INTO reconciliation DEFAULT VALUES;

-- Differences from Stripe that only a person can resolve.
CREATE TABLE findings (
    subject text COLLATE "C" PRIMARY KEY,
    description text NOT NULL,
    found_at timestamptz NOT NULL DEFAULT billing_now(),
    dismissed boolean NOT NULL DEFAULT false
);
