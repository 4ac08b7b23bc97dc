-- Set when an endpoint answers 410, until it is enabled again.
ALTER TABLE webhook_endpoints ADD COLUMN disabled_at timestamptz;

-- Each signs for a day after its rotation.
CREATE TABLE retired_webhook_secrets (
    rotation_id text COLLATE "C" PRIMARY KEY,
    endpoint_id text COLLATE "C" NOT NULL REFERENCES webhook_endpoints ON DELETE CASCADE,
    secret text NOT NULL,
    retired_at timestamptz NOT NULL DEFAULT billing_now()
);
