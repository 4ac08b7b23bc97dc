-- One counter for every list. A change appends a row to list_count_changes, and so locks nothing. Workers fold those
-- rows into list_counts, and a reader adds up both through list_lengths.
DROP FUNCTION count_added, count_changed, tally_rows, tally_status, tally_keys, tally_jobs, tally_job_states, tally_invoices,
    tally_invoiced_history, tally_invoiced_subjects, fold_tallies CASCADE;
DROP TABLE list_totals;

ALTER TYPE tally_role RENAME TO list_role;
ALTER TABLE tallies RENAME TO list_counts;
ALTER INDEX tallies_pkey RENAME TO list_counts_pkey;
ALTER TABLE tally_changes RENAME TO list_count_changes;
ALTER INDEX tally_changes_by_list RENAME TO list_count_changes_by_list;

-- One worker at a time. The others pass.
CREATE FUNCTION fold_list_counts(most bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF pg_try_advisory_xact_lock(hashtext('holdfast list counts')) THEN
        WITH folded AS (DELETE FROM list_count_changes
                        WHERE ctid = ANY(ARRAY(SELECT ctid FROM list_count_changes LIMIT most)) RETURNING *)
        INSERT INTO list_counts AS kept SELECT list, account_id, role, kind, status, sum(total) FROM folded GROUP BY 1, 2, 3, 4, 5
        ON CONFLICT (list, account_id, role, kind, status) DO UPDATE SET total = kept.total + excluded.total;
    END IF;
END $$;

-- The counts that a row belongs to. The arguments name its columns; a list may have no payer, and no status.
CREATE FUNCTION list_keys(fields jsonb, payer text, earner text, status text)
RETURNS TABLE (account_id text, role list_role, kind text, status text) LANGUAGE sql IMMUTABLE AS $$
    SELECT account_id, role::list_role, fields ->> 'currency', coalesce(fields ->> status, '')
    FROM (VALUES ('', 'anyone'),
                 (fields ->> earner, CASE WHEN fields -> payer = fields -> earner THEN 'both' ELSE 'earner' END),
                 (nullif(fields ->> payer, fields ->> earner), 'payer')) AS roles (account_id, role)
    WHERE account_id IS NOT NULL
$$;

CREATE FUNCTION count_added() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO list_count_changes
    SELECT TG_TABLE_NAME, keys.*, count(*)
    FROM added, to_jsonb(added) AS fields, list_keys(fields, TG_ARGV[0], TG_ARGV[1], TG_ARGV[2]) AS keys
    GROUP BY 2, 3, 4, 5;
    RETURN NULL;
END $$;

CREATE FUNCTION count_moved() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO list_count_changes
    SELECT TG_TABLE_NAME, keys.*, change FROM (VALUES (to_jsonb(OLD), -1), (to_jsonb(NEW), 1)) AS versions (fields, change),
         list_keys(fields, TG_ARGV[0], TG_ARGV[1], TG_ARGV[2]) AS keys;
    RETURN NULL;
END $$;

-- No row of these tables is ever deleted.
DO $$
DECLARE
    list record;
    names text;
BEGIN
    FOR list IN SELECT * FROM (VALUES
        ('calls', 'guest_id', 'host_id', 'status'),
        ('history', '', 'account_id', 'status'),
        ('offers', 'buyer_id', 'seller_id', 'status'),
        ('payments', 'payer_id', 'seller_id', ''),
        ('payouts', '', 'account_id', 'status')) AS lists (name, payer, earner, status)
    LOOP
        names := format('%L, %L, %L', list.payer, list.earner, list.status);
        EXECUTE format('CREATE TRIGGER count_added AFTER INSERT ON %I REFERENCING NEW TABLE AS added
                        FOR EACH STATEMENT EXECUTE FUNCTION count_added(%s)', list.name, names);
        IF list.status <> '' THEN
            EXECUTE format('CREATE TRIGGER count_moved AFTER UPDATE OF status, currency ON %I FOR EACH ROW
                            WHEN (OLD.status <> NEW.status OR OLD.currency <> NEW.currency)
                            EXECUTE FUNCTION count_moved(%s)', list.name, names);
        END IF;
    END LOOP;
END $$;

INSERT INTO list_counts
SELECT 'history', keys.*, status, count(*)
FROM history, LATERAL (VALUES ('', 'anyone'::list_role, currency), (account_id, 'earner', currency)) AS keys
GROUP BY 2, 3, 4, 5;

-- Only jobs that are over are counted. The others are as many as the work in hand, and change far more often.
CREATE FUNCTION count_jobs() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP <> 'DELETE' THEN
        INSERT INTO list_count_changes SELECT 'jobs', '', 'anyone', kind, state, count(*) FROM added
        WHERE state IN ('succeeded', 'canceled') GROUP BY kind, state;
    END IF;
    IF TG_OP <> 'INSERT' THEN
        INSERT INTO list_count_changes SELECT 'jobs', '', 'anyone', kind, state, -count(*) FROM removed
        WHERE state IN ('succeeded', 'canceled') GROUP BY kind, state;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER count_added AFTER INSERT ON jobs REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION count_jobs();
CREATE TRIGGER count_moved AFTER UPDATE ON jobs REFERENCING OLD TABLE AS removed NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION count_jobs();
CREATE TRIGGER count_removed AFTER DELETE ON jobs REFERENCING OLD TABLE AS removed
    FOR EACH STATEMENT EXECUTE FUNCTION count_jobs();
