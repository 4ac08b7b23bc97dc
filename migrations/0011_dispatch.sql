-- A backlog appears faster than statistics do. Left to itself, the planner would expect a few due
-- rows, and read and sort all of them for every batch.
CREATE FUNCTION due_jobs(of_queue job_queue, most bigint) RETURNS text[] LANGUAGE plpgsql
SET enable_sort = off SET enable_bitmapscan = off AS $$
DECLARE
    now timestamptz := billing_now();
BEGIN
    RETURN ARRAY(
        SELECT id FROM jobs WHERE queue = of_queue AND state = 'scheduled' AND lease_until IS NULL AND run_at <= now
        ORDER BY run_at LIMIT most FOR UPDATE SKIP LOCKED
    );
END $$;
