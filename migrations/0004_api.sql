CREATE TABLE api_keys (
    id text COLLATE "C" PRIMARY KEY,
    name text NOT NULL,
    role text NOT NULL CHECK (role IN ('service', 'admin')),
    digest bytea NOT NULL UNIQUE,
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz
);

CREATE TABLE idempotency_keys (
    caller text COLLATE "C" NOT NULL,
    key text COLLATE "C" NOT NULL,
    fingerprint bytea NOT NULL,
    -- Becomes the id of whatever the request creates, so a rerun after a crash finds it.
    operation_id text NOT NULL,
    lease_until timestamptz,
    status smallint,
    body bytea,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    PRIMARY KEY (caller, key)
);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created_at);

-- Ids only. Stripe's payloads hold client secrets, and an event is just a hint to look.
CREATE TABLE stripe_events (
    id text COLLATE "C" PRIMARY KEY,
    type text NOT NULL,
    object_id text,
    received_at timestamptz NOT NULL DEFAULT billing_now()
);
CREATE INDEX stripe_events_by_age ON stripe_events (received_at);

CREATE TABLE events (
    id text COLLATE "C" PRIMARY KEY,
    type text NOT NULL,
    data jsonb NOT NULL,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    written bigint GENERATED ALWAYS AS IDENTITY,
    -- Given out after the commit, so an event that commits late never lands behind a poller.
    position bigint
);
CREATE UNIQUE INDEX events_by_position ON events (position) WHERE position IS NOT NULL;
CREATE INDEX events_by_type ON events (type, position) WHERE position IS NOT NULL;
CREATE INDEX events_unplaced ON events (written) WHERE position IS NULL;
