-- Saved cards, by what Stripe says of them. A row outlives its card, and goes when its owner is erased.
CREATE TABLE cards (
    payment_method_id text COLLATE "C" PRIMARY KEY,
    customer_id text COLLATE "C" NOT NULL,
    account_id text COLLATE "C",
    fingerprint text COLLATE "C" NOT NULL,
    brand text NOT NULL,
    last_four text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT billing_now()
);
CREATE INDEX cards_by_fingerprint ON cards (fingerprint);
CREATE INDEX cards_by_account ON cards (account_id) WHERE account_id IS NOT NULL;

CREATE TABLE payment_cards (
    payment_id text COLLATE "C" PRIMARY KEY,
    fingerprint text COLLATE "C" NOT NULL,
    brand text NOT NULL,
    last_four text NOT NULL
);
CREATE INDEX payment_cards_by_fingerprint ON payment_cards (fingerprint, payment_id);

-- Every bank that an account has been paid at, or could have been.
CREATE TABLE banks (
    account_id text COLLATE "C",
    fingerprint text COLLATE "C",
    is_current boolean NOT NULL,
    PRIMARY KEY (account_id, fingerprint)
);
CREATE INDEX banks_by_fingerprint ON banks (fingerprint);

CREATE TABLE suspensions (
    account_id text COLLATE "C" PRIMARY KEY,
    suspended_at timestamptz NOT NULL DEFAULT billing_now()
);

CREATE TABLE blocks (
    id text COLLATE "C" PRIMARY KEY,
    fingerprint text COLLATE "C" NOT NULL UNIQUE,
    payment_id text COLLATE "C",
    created_at timestamptz NOT NULL DEFAULT booking_time()
);

-- Each is of one purchase or sale, one call, or one payout.
CREATE TABLE reviews (
    id text COLLATE "C" PRIMARY KEY,
    status text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'approved', 'rejected')),
    reasons text[] NOT NULL,
    kind text NOT NULL CHECK (kind IN ('payment', 'call', 'payout')),
    subject_id text COLLATE "C" NOT NULL,
    -- The seller, the host or the payee.
    account_id text COLLATE "C",
    payer_id text COLLATE "C",
    -- All whose shares it withholds.
    earners text[] NOT NULL DEFAULT '{}',
    amount bigint NOT NULL,
    currency text NOT NULL,
    -- For a payout: Stripe's ids of the banks that it would have reached.
    banks text[] NOT NULL DEFAULT '{}',
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    closed_at timestamptz,
    CHECK ((status = 'open') = (closed_at IS NULL))
);
CREATE UNIQUE INDEX reviews_one_open ON reviews (subject_id) WHERE status = 'open';
CREATE INDEX reviews_by_subject ON reviews (subject_id);
CREATE INDEX reviews_by_status ON reviews (status, id);
CREATE INDEX reviews_by_account ON reviews (account_id);
CREATE INDEX reviews_by_payer ON reviews (payer_id) WHERE payer_id IS NOT NULL;
CREATE INDEX reviews_by_earner ON reviews USING gin (earners) WHERE status = 'open';

-- Early fraud warnings and Radar's reviews. One is stored with its webhook, and read from Stripe afterwards.
CREATE TABLE fraud_signals (
    stripe_id text COLLATE "C" PRIMARY KEY,
    kind text NOT NULL CHECK (kind IN ('fraud_warning', 'radar_review')),
    stripe_intent_id text COLLATE "C" NOT NULL,
    received_at timestamptz NOT NULL DEFAULT billing_now(),
    is_read boolean NOT NULL DEFAULT false,
    review_id text COLLATE "C" REFERENCES reviews,
    fingerprint text COLLATE "C",
    -- Somebody approved it in Radar.
    is_cleared boolean NOT NULL DEFAULT false
);
CREATE INDEX fraud_signals_unread ON fraud_signals (stripe_id) WHERE NOT is_read;
CREATE INDEX fraud_signals_by_review ON fraud_signals (review_id);

-- Payments that must go back, and of which nobody may spend a share.
CREATE TABLE fraudulent_payments (
    payment_id text COLLATE "C" PRIMARY KEY,
    earners text[] NOT NULL,
    block_id text COLLATE "C",
    -- Its card was blocked before it paid, so it was never announced as a success.
    is_refused boolean NOT NULL,
    -- That block is lifted, so what is left of it is its earners'.
    is_forgiven boolean NOT NULL DEFAULT false
);
CREATE INDEX fraudulent_payments_by_earner ON fraudulent_payments USING gin (earners) WHERE NOT is_forgiven;

-- Who asked for each SetupIntent and checkout, while failed cards are counted.
CREATE TABLE watched_intents (
    stripe_id text COLLATE "C" PRIMARY KEY,
    sender text COLLATE "C" NOT NULL,
    payment_id text COLLATE "C",
    created_at timestamptz NOT NULL DEFAULT billing_now()
);
CREATE INDEX watched_intents_by_sender ON watched_intents (sender);
CREATE INDEX watched_intents_by_age ON watched_intents (created_at);

-- One row for each sender, with fewer cards than the limit.
CREATE TABLE failed_cards (
    sender text COLLATE "C" PRIMARY KEY,
    -- When each fingerprint last failed.
    cards jsonb NOT NULL DEFAULT '{}',
    is_barred boolean NOT NULL DEFAULT false,
    expires_at timestamptz NOT NULL
);
CREATE INDEX failed_cards_by_expiry ON failed_cards (expires_at);

-- Warnings from before the upgrade were dealt with by hand.
CREATE TABLE fraud_watch (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    since timestamptz NOT NULL
);
INSERT INTO fraud_watch (since) VALUES (billing_now());

-- A call's review shows what the call has been charged by now, and the payment that Stripe first named.
CREATE VIEW review_cases AS
SELECT id, status, reasons, kind, subject_id, account_id, payer_id, currency, banks, created_at, closed_at,
       CASE kind WHEN 'call' THEN subject_id END AS call_id,
       CASE kind WHEN 'payout' THEN subject_id END AS payout_id,
       CASE kind WHEN 'payment' THEN subject_id
                 ELSE (SELECT payments.id FROM fraud_signals JOIN payments USING (stripe_intent_id)
                       WHERE review_id = reviews.id ORDER BY received_at, stripe_id LIMIT 1) END AS payment_id,
       coalesce((SELECT sum(amount)::bigint FROM payments WHERE call_id = subject_id), amount) AS amount
FROM reviews;
