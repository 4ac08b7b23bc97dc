-- Requests whose caller has not had the outcome. A repeat without a key joins one of these.
CREATE TABLE unfinished_requests (
    operation_id text COLLATE "C" PRIMARY KEY,
    -- Of the caller and of what was asked.
    digest bytea NOT NULL,
    -- Wall time. Until then the first request may still be answered in time.
    joinable_at timestamptz NOT NULL,
    created_at timestamptz NOT NULL DEFAULT billing_now()
);
CREATE INDEX unfinished_requests_by_digest ON unfinished_requests (digest);
