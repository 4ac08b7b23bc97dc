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

-- Whose lists a row is in.
CREATE FUNCTION list_roles(payer text, earner text) RETURNS TABLE (account_id text, role list_role) LANGUAGE sql IMMUTABLE AS $$
    SELECT * FROM (VALUES ('', 'anyone'::list_role),
                          (earner, CASE WHEN payer = earner THEN 'both' ELSE 'earner' END::list_role),
                          (nullif(payer, earner), 'payer')) AS roles (account_id, role)
    WHERE account_id IS NOT NULL
$$;

-- No row of these tables is ever deleted.
DO $do$
DECLARE
    list record;
BEGIN
    FOR list IN SELECT * FROM (VALUES
        ('calls', 'guest_id', 'host_id', 'status'),
        ('history', 'NULL', 'account_id', 'status'),
        ('offers', 'buyer_id', 'seller_id', 'status'),
        ('payments', 'payer_id', 'seller_id', ''''''),
        ('payouts', 'NULL', 'account_id', 'status')) AS lists (name, payer, earner, status)
    LOOP
        EXECUTE format($function$CREATE FUNCTION count_%1$s() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO list_count_changes SELECT '%1$s', roles.*, currency, %4$s::text, count(*)
        FROM added, list_roles(%2$s, %3$s) AS roles GROUP BY 2, 3, 4, 5;
    ELSE
        INSERT INTO list_count_changes SELECT '%1$s', roles.*, currency, %4$s::text, change
        FROM (SELECT OLD.*, -1 AS change UNION ALL SELECT NEW.*, 1) AS versions, list_roles(%2$s, %3$s) AS roles;
    END IF;
    RETURN NULL;
END $$ $function$, list.name, list.payer, list.earner, list.status);
        EXECUTE format('CREATE TRIGGER count_added AFTER INSERT ON %1$I REFERENCING NEW TABLE AS added
                        FOR EACH STATEMENT EXECUTE FUNCTION count_%1$s()', list.name);
        IF list.status = 'status' THEN
            EXECUTE format('CREATE TRIGGER count_moved AFTER UPDATE OF status, currency ON %1$I FOR EACH ROW
                            WHEN (OLD.status <> NEW.status OR OLD.currency <> NEW.currency)
                            EXECUTE FUNCTION count_%1$s()', list.name);
        END IF;
    END LOOP;
END $do$;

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
