CREATE TYPE job_state AS ENUM ('scheduled', 'running', 'succeeded', 'failed', 'canceled');
CREATE TYPE job_queue AS ENUM ('billing', 'payments', 'documents', 'messages');

-- The outbox, and the only record of a job. Redis carries ids and nothing else.
CREATE TABLE jobs (
    id text COLLATE "C" PRIMARY KEY,
    kind text NOT NULL,
    key text COLLATE "C" NOT NULL,
    queue job_queue NOT NULL,
    args jsonb NOT NULL,
    state job_state NOT NULL DEFAULT 'scheduled',
    run_at timestamptz NOT NULL,
    -- Set when the job is asked for again while it runs.
    rerun_at timestamptz,
    -- Wall time. A scheduled job is in Redis until then; a running job belongs to its worker.
    lease_until timestamptz,
    -- Never reset, so a worker that lost its lease cannot finish a later run.
    runs integer NOT NULL DEFAULT 0,
    attempts integer NOT NULL DEFAULT 0,
    max_attempts integer NOT NULL,
    errors jsonb NOT NULL DEFAULT '[]',
    result jsonb,
    owner text,
    request_id text,
    created_at timestamptz NOT NULL DEFAULT billing_now(),
    finished_at timestamptz
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000, autovacuum_vacuum_cost_delay = 0);

-- A parked job keeps its key, so that nothing quietly works around it.
CREATE UNIQUE INDEX jobs_live_key ON jobs (key) WHERE state IN ('scheduled', 'running', 'failed');
CREATE INDEX jobs_waiting ON jobs (queue, run_at) WHERE state = 'scheduled' AND lease_until IS NULL;
CREATE INDEX jobs_leased ON jobs (lease_until) WHERE lease_until IS NOT NULL;
CREATE INDEX jobs_finished ON jobs (state, finished_at) WHERE finished_at IS NOT NULL;

-- Adds an error to a job's list, which keeps the latest 20.
CREATE FUNCTION with_error(errors jsonb, attempt integer, message text) RETURNS jsonb LANGUAGE sql STABLE
RETURN CASE WHEN jsonb_array_length(errors) >= 20 THEN errors - 0 ELSE errors END
    || jsonb_build_object('attempt', attempt, 'at', billing_now(), 'message', left(message, 2000));
