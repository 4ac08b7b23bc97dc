CREATE TABLE paused_queues (queue job_queue PRIMARY KEY CHECK (queue <> 'billing'));

-- As before, and nothing of a queue that is paused.
CREATE OR REPLACE FUNCTION due_jobs(of_queue job_queue, most bigint) RETURNS text[] LANGUAGE plpgsql
SET enable_sort = off SET enable_bitmapscan = off AS $$
DECLARE
    now timestamptz := billing_now();
BEGIN
    RETURN ARRAY(
        SELECT id FROM jobs
        WHERE queue = of_queue AND state = 'scheduled' AND lease_until IS NULL AND run_at <= now
          AND NOT EXISTS (SELECT FROM paused_queues WHERE queue = of_queue)
        ORDER BY run_at LIMIT most FOR UPDATE SKIP LOCKED
    );
END $$;
