-- How many rows each list has, so that no list is counted. A change adds a row to tally_changes, and so
-- locks nothing. Workers fold those into tallies, and a reader adds up both.
CREATE TYPE tally_role AS ENUM ('anyone', 'payer', 'earner', 'both');

CREATE TABLE tallies (
    list text COLLATE "C" NOT NULL,
    -- Empty for the role 'anyone'.
    account_id text COLLATE "C" NOT NULL,
    role tally_role NOT NULL,
    -- A currency, or a job's kind.
    kind text COLLATE "C" NOT NULL,
    status text COLLATE "C" NOT NULL,
    total bigint NOT NULL,
    PRIMARY KEY (list, account_id, role, kind, status)
) WITH (fillfactor = 70);

CREATE TABLE tally_changes (LIKE tallies);
CREATE INDEX tally_changes_by_list ON tally_changes (list, account_id);

CREATE VIEW list_lengths AS TABLE tallies UNION ALL TABLE tally_changes;

-- One worker at a time. The others pass.
CREATE FUNCTION fold_tallies(most bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF pg_try_advisory_xact_lock(hashtext('holdfast tallies')) THEN
        WITH folded AS (DELETE FROM tally_changes WHERE ctid = ANY(ARRAY(SELECT ctid FROM tally_changes LIMIT most)) RETURNING *)
        INSERT INTO tallies AS kept SELECT list, account_id, role, kind, status, sum(total) FROM folded GROUP BY 1, 2, 3, 4, 5
        ON CONFLICT (list, account_id, role, kind, status) DO UPDATE SET total = kept.total + excluded.total;
    END IF;
END $$;

-- The tallies that a row counts in. The names are of its columns; a list may have no payer, and no status.
CREATE FUNCTION tally_keys(fields jsonb, payer text, earner text, status text)
RETURNS TABLE (account_id text, role tally_role, kind text, status text) LANGUAGE sql IMMUTABLE AS $$
    SELECT account_id, role::tally_role, fields ->> 'currency', coalesce(fields ->> status, '')
    FROM (VALUES ('', 'anyone'),
                 (fields ->> earner, CASE WHEN fields -> payer = fields -> earner THEN 'both' ELSE 'earner' END),
                 (nullif(fields ->> payer, fields ->> earner), 'payer')) AS roles (account_id, role)
    WHERE account_id IS NOT NULL
$$;

CREATE FUNCTION tally_rows() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO tally_changes
    SELECT TG_TABLE_NAME, keys.*, count(*) * CASE TG_OP WHEN 'DELETE' THEN -1 ELSE 1 END
    FROM (SELECT to_jsonb(changed) AS fields FROM changed OFFSET 0) AS changed,
         tally_keys(fields, TG_ARGV[0], TG_ARGV[1], TG_ARGV[2]) AS keys
    GROUP BY 2, 3, 4, 5;
    RETURN NULL;
END $$;

CREATE FUNCTION tally_status() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO tally_changes
    SELECT TG_TABLE_NAME, keys.*, change FROM (VALUES (to_jsonb(OLD), -1), (to_jsonb(NEW), 1)) AS versions (fields, change),
         tally_keys(fields, TG_ARGV[0], TG_ARGV[1], TG_ARGV[2]) AS keys;
    RETURN NULL;
END $$;

DO $$
DECLARE
    list record;
    names text;
BEGIN
    FOR list IN SELECT * FROM (VALUES
        ('calls', 'guest_id', 'host_id', 'status'),
        ('offers', 'buyer_id', 'seller_id', 'status'),
        ('payments', 'payer_id', 'seller_id', ''),
        ('payouts', '', 'account_id', 'status')) AS lists (name, payer, earner, status)
    LOOP
        names := format('%L, %L, %L', list.payer, list.earner, list.status);
        EXECUTE format('CREATE TRIGGER tally_added AFTER INSERT ON %I REFERENCING NEW TABLE AS changed
                        FOR EACH STATEMENT EXECUTE FUNCTION tally_rows(%s)', list.name, names);
        EXECUTE format('CREATE TRIGGER tally_deleted AFTER DELETE ON %I REFERENCING OLD TABLE AS changed
                        FOR EACH STATEMENT EXECUTE FUNCTION tally_rows(%s)', list.name, names);
        IF list.status <> '' THEN
            EXECUTE format('CREATE TRIGGER tally_status AFTER UPDATE OF status ON %I FOR EACH ROW
                            WHEN (OLD.status <> NEW.status) EXECUTE FUNCTION tally_status(%s)', list.name, names);
        END IF;
        EXECUTE format('INSERT INTO tallies SELECT %1$L, keys.*, count(*)
                        FROM (SELECT to_jsonb(%1$I) AS fields FROM %1$I OFFSET 0) AS stored, tally_keys(fields, %2$s) AS keys
                        GROUP BY 2, 3, 4, 5', list.name, names);
    END LOOP;
END $$;

-- Only jobs that are over are tallied. The others are as many as the work in hand, and change far more often.
CREATE FUNCTION tally_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.state IN ('succeeded', 'canceled') THEN
        INSERT INTO tally_changes VALUES ('jobs', '', 'anyone', OLD.kind, OLD.state, -1);
    END IF;
    IF NEW.state IN ('succeeded', 'canceled') THEN
        INSERT INTO tally_changes VALUES ('jobs', '', 'anyone', NEW.kind, NEW.state, 1);
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION tally_jobs() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO tally_changes
    SELECT 'jobs', '', 'anyone', kind, state, count(*) * CASE TG_OP WHEN 'DELETE' THEN -1 ELSE 1 END
    FROM changed WHERE state IN ('succeeded', 'canceled') GROUP BY kind, state;
    RETURN NULL;
END $$;

CREATE TRIGGER tally_added AFTER INSERT ON jobs REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION tally_jobs();
CREATE TRIGGER tally_deleted AFTER DELETE ON jobs REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION tally_jobs();
CREATE TRIGGER tally_state AFTER UPDATE OF state ON jobs FOR EACH ROW
    WHEN (OLD.state IN ('succeeded', 'canceled') OR NEW.state IN ('succeeded', 'canceled')) EXECUTE FUNCTION tally_job();
INSERT INTO tallies SELECT 'jobs', '', 'anyone', kind, state, count(*) FROM jobs WHERE state IN ('succeeded', 'canceled') GROUP BY kind, state;
