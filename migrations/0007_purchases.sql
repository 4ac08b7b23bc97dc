CREATE TYPE pay_for AS ENUM ('merch', 'voice_over', 'likeness', 'image', 'offer');
CREATE TYPE offer_status AS ENUM ('pending', 'accepted', 'paid', 'released');
CREATE TYPE reversal_kind AS ENUM ('refund', 'dispute');
CREATE TYPE reversal_status AS ENUM ('requested', 'pending', 'succeeded', 'failed');

CREATE TABLE products (
    pay_for pay_for NOT NULL CHECK (pay_for <> 'offer'),
    pay_for_id text COLLATE "C" NOT NULL,
    seller_id text COLLATE "C" NOT NULL REFERENCES accounts,
    title text NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL CHECK (amount > 0),
    active boolean NOT NULL,
    -- Pairs of account id and basis points.
    shares jsonb NOT NULL,
    PRIMARY KEY (pay_for, pay_for_id)
);

CREATE TABLE partners (
    slug text COLLATE "C" PRIMARY KEY,
    account_id text COLLATE "C" NOT NULL REFERENCES accounts,
    share_bps integer NOT NULL CHECK (share_bps BETWEEN 0 AND 10000)
);

CREATE TABLE offers (
    id text COLLATE "C" PRIMARY KEY,
    buyer_id text COLLATE "C" NOT NULL REFERENCES accounts,
    seller_id text COLLATE "C" NOT NULL REFERENCES accounts,
    title text NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL CHECK (amount > 0),
    status offer_status NOT NULL DEFAULT 'pending',
    created_at timestamptz NOT NULL DEFAULT billing_now()
);

CREATE TABLE customers (
    external_id text COLLATE "C" PRIMARY KEY,
    id text COLLATE "C" NOT NULL UNIQUE,
    email text NOT NULL,
    name text
);

ALTER TABLE payments
    ADD pay_for pay_for,
    ADD pay_for_id text COLLATE "C",
    ADD proof_code text COLLATE "C",
    ADD external_customer_id text COLLATE "C" REFERENCES customers,
    ADD external_id text,
    ADD custom_data jsonb,
    ADD send_receipt boolean NOT NULL DEFAULT false,
    ADD expires_at timestamptz,
    ADD CHECK ((kind = 'purchase') = (pay_for IS NOT NULL AND pay_for_id IS NOT NULL AND proof_code IS NOT NULL));
CREATE UNIQUE INDEX payments_by_proof ON payments (proof_code) WHERE proof_code IS NOT NULL;
-- An offer never has two intents that could both be paid.
CREATE UNIQUE INDEX payments_by_offer ON payments (pay_for_id) WHERE pay_for = 'offer' AND status <> 'canceled';
CREATE INDEX payments_by_payer ON payments (payer_id, created_at) WHERE payer_id IS NOT NULL;
CREATE INDEX payments_by_seller ON payments (seller_id, created_at) WHERE seller_id IS NOT NULL;
CREATE INDEX payments_unpaid ON payments (id) WHERE status IN ('created', 'processing', 'failed');

-- Money that goes back to the payer. It is booked while `pending` or `succeeded`.
CREATE TABLE reversals (
    id text COLLATE "C" PRIMARY KEY,
    payment_id text COLLATE "C" NOT NULL REFERENCES payments,
    kind reversal_kind NOT NULL,
    status reversal_status NOT NULL,
    amount bigint NOT NULL CHECK (amount > 0),
    stripe_id text COLLATE "C" UNIQUE,
    -- For a dispute: whether it is still undecided.
    is_open boolean NOT NULL DEFAULT false,
    -- What it took from each share, by position, so that a failure gives back exactly that.
    taken bigint[] NOT NULL DEFAULT '{}',
    failure_code text,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    CHECK (stripe_id IS NOT NULL OR status IN ('requested', 'failed'))
);
CREATE INDEX reversals_by_payment ON reversals (payment_id);
