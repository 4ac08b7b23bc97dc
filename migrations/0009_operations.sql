CREATE TABLE webhook_endpoints (
    id text COLLATE "C" PRIMARY KEY,
    url text NOT NULL,
    secret text NOT NULL,
    -- Empty for every type.
    event_types text[] NOT NULL,
    created_at timestamptz NOT NULL DEFAULT billing_now()
);

CREATE TABLE admin_sessions (
    digest bytea PRIMARY KEY,
    -- A token's `sub`, or the id of an API key, whose revocation ends the session.
    admin_id text COLLATE "C" NOT NULL,
    expires_at timestamptz NOT NULL
);

-- Written before the action runs, so that a crash hides nothing. Only its status is added later.
CREATE TABLE audit_log (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at timestamptz NOT NULL DEFAULT billing_now(),
    admin_id text NOT NULL,
    action text NOT NULL,
    details text NOT NULL,
    request_id text NOT NULL,
    status smallint
);
CREATE TRIGGER append_only BEFORE UPDATE OF id, at, admin_id, action, details, request_id OR DELETE OR TRUNCATE
ON audit_log FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- For the console's charts. These tables grow in time order, so the indexes stay tiny.
CREATE INDEX ledger_entries_by_time ON ledger_entries USING brin (booked_at);
CREATE INDEX calls_by_time ON calls USING brin (created_at);
