-- The three statements that every job passes through. Planning one takes longer than running it, and
-- PostgreSQL would do that five times on each connection, and again whenever the table has changed its size.
-- So each has one plan, which may only use a plain index scan. due_jobs stays for workers that are still to be replaced.

CREATE FUNCTION lease_jobs(of_queue job_queue, most bigint, lease interval) RETURNS SETOF jobs LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off AS $$
DECLARE
    now timestamptz := billing_now();
    due tid[] := ARRAY(
        SELECT ctid FROM jobs
        WHERE queue = of_queue AND state = 'scheduled' AND lease_until IS NULL AND run_at <= now
          AND NOT EXISTS (SELECT FROM paused_queues WHERE queue = of_queue)
        ORDER BY run_at LIMIT most FOR UPDATE SKIP LOCKED);
BEGIN
    IF due <> '{}' THEN
        RETURN QUERY UPDATE jobs SET lease_until = statement_timestamp() + lease WHERE ctid = ANY(due) RETURNING *;
    END IF;
END $$;

-- Of several, locked ones are skipped. A single one is waited for.
CREATE FUNCTION claim_jobs(ids text[], lease interval) RETURNS SETOF jobs LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
    now timestamptz := billing_now();
    locked tid[];
BEGIN
    IF cardinality(ids) = 1 THEN
        locked := ARRAY(SELECT ctid FROM jobs WHERE id = ids[1] AND state::text = 'scheduled' AND run_at <= now FOR UPDATE);
    ELSE
        locked := ARRAY(SELECT ctid FROM jobs WHERE id = ANY(ids) AND state::text = 'scheduled' AND run_at <= now FOR UPDATE SKIP LOCKED);
    END IF;
    RETURN QUERY UPDATE jobs
        SET state = 'running', runs = runs + 1, attempts = attempts + 1, rerun_at = NULL, lease_until = statement_timestamp() + lease
        WHERE ctid = ANY(locked) RETURNING *;
END $$;

-- Passes over a job that is locked, or was asked for again.
CREATE FUNCTION finish_jobs(ids text[], numbers integer[]) RETURNS SETOF jobs LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
    now timestamptz := billing_now();
    locked tid[] := ARRAY(SELECT ours.ctid FROM unnest(ids, numbers) AS run (job, number), LATERAL (
        SELECT ctid FROM jobs WHERE id = job AND runs = number AND state::text = 'running' AND rerun_at IS NULL
        FOR UPDATE SKIP LOCKED) AS ours);
BEGIN
    RETURN QUERY UPDATE jobs SET state = 'succeeded', finished_at = now, lease_until = NULL WHERE ctid = ANY(locked) RETURNING *;
END $$;

-- One tally for a statement, and not for each of its jobs.
CREATE FUNCTION tally_job_states() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM added WHERE state IN ('succeeded', 'canceled')
               UNION ALL SELECT FROM removed WHERE state IN ('succeeded', 'canceled')) THEN
        INSERT INTO tally_changes
        SELECT 'jobs', '', 'anyone', kind, state, sum(change)
        FROM (SELECT kind, state, 1 AS change FROM added UNION ALL SELECT kind, state, -1 FROM removed) AS changes
        WHERE state IN ('succeeded', 'canceled') GROUP BY kind, state;
    END IF;
    RETURN NULL;
END $$;

DROP TRIGGER tally_state ON jobs;
DROP FUNCTION tally_job();
CREATE TRIGGER tally_state AFTER UPDATE ON jobs REFERENCING OLD TABLE AS removed NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION tally_job_states();
