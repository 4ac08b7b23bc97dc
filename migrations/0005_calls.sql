CREATE TABLE stripe_customers (
    id text COLLATE "C" PRIMARY KEY,
    -- Empty for a card saved without a token.
    account_id text COLLATE "C" UNIQUE REFERENCES accounts,
    email text NOT NULL
);

CREATE TABLE card_setups (
    id text COLLATE "C" PRIMARY KEY,
    stripe_setup_intent_id text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT billing_now()
);
CREATE INDEX card_setups_by_age ON card_setups (created_at);

CREATE TYPE call_status AS ENUM ('pending', 'waiting', 'active', 'ending', 'completed', 'missed', 'failed');
CREATE TYPE end_reason AS ENUM ('hangup', 'payment_failed', 'max_minutes', 'heartbeat_timeout', 'not_started');
CREATE TYPE window_status AS ENUM ('pending', 'declined', 'held', 'captured', 'released');

CREATE TABLE calls (
    id text COLLATE "C" PRIMARY KEY,
    host_id text COLLATE "C" NOT NULL REFERENCES accounts,
    guest_id text COLLATE "C" REFERENCES accounts,
    guest_name text,
    currency text NOT NULL,
    rate bigint NOT NULL CHECK (rate > 0),
    fee_bps integer NOT NULL CHECK (fee_bps BETWEEN 0 AND 10000),
    window_minutes integer NOT NULL CHECK (window_minutes BETWEEN 1 AND 60),
    max_minutes integer NOT NULL CHECK (max_minutes > 0),
    heartbeat_timeout_seconds integer CHECK (heartbeat_timeout_seconds > 0),
    auto_start boolean NOT NULL,
    payment_method_id text NOT NULL,
    customer_id text NOT NULL,
    card_version integer NOT NULL DEFAULT 1,
    status call_status NOT NULL DEFAULT 'pending',
    end_reason end_reason,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    started_at timestamptz,
    heartbeat_at timestamptz,
    ended_at timestamptz CHECK (ended_at >= started_at),
    CHECK ((ended_at IS NULL) = (end_reason IS NULL)),
    CHECK ((ended_at IS NULL) = (status IN ('pending', 'waiting', 'active')))
) WITH (fillfactor = 80);
CREATE INDEX calls_by_host ON calls (host_id, id);
CREATE INDEX calls_by_guest ON calls (guest_id, id);
CREATE INDEX calls_live ON calls (id) WHERE status IN ('pending', 'waiting', 'active', 'ending');

CREATE TABLE call_windows (
    call_id text COLLATE "C" NOT NULL REFERENCES calls,
    number integer NOT NULL CHECK (number > 0),
    status window_status NOT NULL,
    -- The card of the latest attempt. A repeat under one key must send the same parameters.
    payment_method_id text NOT NULL,
    customer_id text NOT NULL,
    card_version integer NOT NULL,
    key_generation integer NOT NULL,
    requested_at timestamptz NOT NULL,
    stripe_intent_id text COLLATE "C" UNIQUE,
    declines integer NOT NULL,
    declined_at timestamptz,
    declined_card_version integer,
    decline_code text,
    held_at timestamptz,
    -- Fixed before Stripe is asked; 0 releases the hold.
    settle_minutes integer CHECK (settle_minutes >= 0),
    captured bigint NOT NULL,
    fee bigint NOT NULL CHECK (fee BETWEEN 0 AND captured),
    settled_at timestamptz,
    PRIMARY KEY (call_id, number),
    CHECK ((captured > 0) = (status = 'captured')),
    CHECK (status IN ('pending', 'declined') OR stripe_intent_id IS NOT NULL)
) WITH (fillfactor = 80);

CREATE TYPE payment_kind AS ENUM ('capture', 'purchase', 'sale');
CREATE TYPE payment_status AS ENUM (
    'created', 'processing', 'succeeded', 'failed', 'canceled', 'refunded', 'partially_refunded'
);

CREATE TABLE payments (
    id text COLLATE "C" PRIMARY KEY,
    kind payment_kind NOT NULL,
    status payment_status NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL CHECK (amount > 0),
    title text NOT NULL,
    payer_id text COLLATE "C" REFERENCES accounts,
    payer_name text,
    payer_email text,
    seller_id text COLLATE "C" REFERENCES accounts,
    call_id text COLLATE "C",
    window_number integer,
    stripe_intent_id text COLLATE "C" UNIQUE,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    paid_at timestamptz,
    FOREIGN KEY (call_id, window_number) REFERENCES call_windows,
    CHECK ((kind = 'capture') = (call_id IS NOT NULL)),
    CHECK ((paid_at IS NOT NULL) = (status IN ('succeeded', 'refunded', 'partially_refunded')))
);
CREATE UNIQUE INDEX payments_by_window ON payments (call_id, window_number) WHERE call_id IS NOT NULL;

-- Who gets what of a payment, frozen when the payment is made.
CREATE TABLE payment_shares (
    payment_id text COLLATE "C" NOT NULL REFERENCES payments,
    position smallint NOT NULL,
    book book NOT NULL,
    account_id text COLLATE "C" REFERENCES accounts,
    amount bigint NOT NULL CHECK (amount > 0),
    taken_back bigint NOT NULL DEFAULT 0 CHECK (taken_back BETWEEN 0 AND amount),
    -- Empty until the payment is paid and out of escrow.
    booked_at timestamptz,
    PRIMARY KEY (payment_id, position)
);
CREATE INDEX payment_shares_by_age ON payment_shares (account_id, booked_at) WHERE account_id IS NOT NULL;

CREATE TYPE history_type AS ENUM ('capture', 'purchase', 'refund', 'dispute');
CREATE TYPE history_status AS ENUM ('pending', 'succeeded', 'failed');
CREATE TYPE direction AS ENUM ('paid', 'earned');

-- What each party sees of a payment, a refund or a dispute, whose id the rows share.
CREATE TABLE history (
    id text COLLATE "C" NOT NULL,
    account_id text COLLATE "C" NOT NULL,
    direction direction NOT NULL,
    payment_id text COLLATE "C" NOT NULL,
    type history_type NOT NULL,
    status history_status NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    gross_amount bigint NOT NULL,
    fee bigint NOT NULL,
    -- Copied from the payment, so that lists and exports read one table.
    call_id text,
    window_number integer,
    title text NOT NULL,
    other_party text,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    PRIMARY KEY (id, account_id, direction)
);
CREATE INDEX history_by_account ON history (account_id, created_at, id, direction);
CREATE INDEX history_unsettled ON history (account_id, created_at, id, direction) WHERE status <> 'succeeded';

-- Row counts of each account's lists, so that a page's total costs the same at any length.
CREATE TABLE list_totals (
    account_id text COLLATE "C" NOT NULL,
    list text NOT NULL,
    currency text NOT NULL,
    status text NOT NULL,
    total bigint NOT NULL,
    PRIMARY KEY (account_id, list, currency, status)
) WITH (fillfactor = 70);

CREATE FUNCTION count_added() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO list_totals AS kept
    SELECT account_id, TG_TABLE_NAME::text COLLATE "default", currency, status::text, count(*) FROM added
    GROUP BY 1, 3, 4 ORDER BY 1, 3, 4
    ON CONFLICT (account_id, list, currency, status) DO UPDATE SET total = kept.total + excluded.total;
    RETURN NULL;
END $$;

CREATE FUNCTION count_changed() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO list_totals AS kept
    SELECT account_id, TG_TABLE_NAME::text COLLATE "default", currency, status::text, sum(change)
    FROM (SELECT account_id, currency, status, 1 AS change FROM added
          UNION ALL SELECT account_id, currency, status, -1 FROM removed) AS changes
    GROUP BY 1, 3, 4 HAVING sum(change) <> 0 ORDER BY 1, 3, 4
    ON CONFLICT (account_id, list, currency, status) DO UPDATE SET total = kept.total + excluded.total;
    RETURN NULL;
END $$;

CREATE TRIGGER count_added AFTER INSERT ON history
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_added();
CREATE TRIGGER count_changed AFTER UPDATE ON history
REFERENCING OLD TABLE AS removed NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_changed();
