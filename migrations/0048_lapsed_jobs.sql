-- Like due_jobs, it insists on a plain index scan. Only that forgets the entries of leases that are over,
-- of which a busy minute leaves a hundred thousand.
CREATE FUNCTION lapsed_jobs(most bigint) RETURNS text[] LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off AS $$
BEGIN
    RETURN ARRAY(SELECT id FROM jobs WHERE lease_until < statement_timestamp() LIMIT most FOR UPDATE SKIP LOCKED);
END $$;
