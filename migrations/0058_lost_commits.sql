-- Names the place where this database lives. A restart, a failover, a copy of the files and VACUUM FULL keep it.
-- Loading a dump or copying a template does not.
CREATE FUNCTION home() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT concat_ws('/', (SELECT oid FROM pg_database WHERE datname = current_database()), objid, xmin)
            FROM pg_depend WHERE classid = 'pg_type'::regclass AND objid = 'deployment'::regtype AND deptype = 'i');
END $$;

ALTER TABLE deployment
    ADD home text,
    -- How often a running database was put in doubt.
    ADD doubts integer NOT NULL DEFAULT 0,
    -- Commits were lost: 'found' while catching up, and then 'waiting' until an admin resumes.
    ADD loss text CHECK (loss IN ('found', 'waiting')),
    -- The time of which the database had no record. It stays after the resume, for dating what is booked later.
    ADD lost_from timestamptz,
    ADD lost_until timestamptz,
    -- Another database of this deployment is live.
    ADD is_halted boolean NOT NULL DEFAULT false,
    -- An admin has lifted that, so what the next catching up finds waits for nobody.
    ADD is_resumed boolean NOT NULL DEFAULT false;

-- A dump of an earlier release shows in its incarnation, which names other files.
UPDATE deployment SET home = CASE WHEN caught_up_in IS NULL OR caught_up_in LIKE '%/' || pg_relation_filepath('deployment')
                                  THEN home() ELSE 'a dump' END;

CREATE OR REPLACE FUNCTION is_caught_up() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM deployment WHERE caught_up_in = incarnation() AND NOT is_halted);
END $$;

-- Names the doubt that the database is catching up from. Nothing if it has caught up, or is halted.
CREATE FUNCTION doubt() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT incarnation() || '#' || doubts FROM deployment
            WHERE caught_up_in IS DISTINCT FROM incarnation() AND NOT is_halted);
END $$;

-- Workers write here every few seconds while the database has caught up.
CREATE TABLE pulse (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    -- Billing time. A copy of this row lacks no commit from before it.
    vouched_at timestamptz NOT NULL,
    -- Real time.
    seen_at timestamptz NOT NULL DEFAULT '-infinity',
    -- The incarnation, and the billing time since which it has had a pulse without a gap.
    life text,
    alive_since timestamptz
);
INSERT INTO pulse (vouched_at)
SELECT coalesce(covered_until, (SELECT min(created_at) FROM accounts), billing_now()) FROM reconciliation;

-- The date of what this transaction books: now, unless it is booked again after a loss.
CREATE FUNCTION booking_time() RETURNS timestamptz LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce(nullif(current_setting('holdfast.booking_time', true), '')::timestamptz, billing_now());
END $$;

-- What happened before the backup and was not booked by then was first booked after it. The totals stay final.
CREATE FUNCTION date_bookings(happened_at timestamptz) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    earliest timestamptz := (SELECT lost_from FROM deployment
                             WHERE happened_at IS NOT NULL AND (loss = 'found' OR happened_at <= lost_until));
    dated timestamptz;
BEGIN
    IF earliest IS NOT NULL THEN
        SELECT least(billing_now(), greatest(happened_at, earliest, until)) INTO dated FROM ledger_summed FOR SHARE;
    END IF;
    PERFORM set_config('holdfast.booking_time', coalesce(dated::text, ''), true);
END $$;

ALTER TABLE calls
    -- The doubt in which this call was found to lack nothing, or was made.
    ADD checked_in text,
    -- Requests that arrived while its row was in doubt, oldest first.
    ADD remembered jsonb NOT NULL DEFAULT '[]';
ALTER TABLE calls ALTER checked_in SET DEFAULT doubt();

-- `is_withheld`: a backup had it queued, so it waits for an admin.
ALTER TABLE reversals ADD is_withheld boolean NOT NULL DEFAULT false, ADD made_in text;
ALTER TABLE reversals ALTER made_in SET DEFAULT doubt(), ALTER created_at SET DEFAULT booking_time();

ALTER TYPE book ADD VALUE 'payout_losses';

ALTER TABLE payouts
    ADD is_withheld boolean NOT NULL DEFAULT false,
    -- It waited after a loss, and an admin has let it go.
    ADD is_approved boolean NOT NULL DEFAULT false,
    -- Its number among its account's payouts in this currency, which the key of its Transfer is made of.
    ADD turn integer,
    -- How often it was sent under that key.
    ADD sendings integer NOT NULL DEFAULT 0,
    -- How much of its Transfer Stripe has taken back. For one that an earlier release restored, all of it.
    ADD reversed bigint NOT NULL DEFAULT 0,
    -- Holdfast can neither follow nor reverse it.
    ADD is_stranded boolean NOT NULL DEFAULT false,
    -- An admin has said how it ended.
    ADD is_resolved boolean NOT NULL DEFAULT false;

-- The previous release would send such a Transfer again under another key. Its job fails instead, and is retried.
CREATE FUNCTION refuse_second_key() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'payout % was sent by a later release, which must send it again', NEW.id;
END $$;
CREATE TRIGGER one_key_per_transfer BEFORE UPDATE OF transfer_sent_at ON payouts FOR EACH ROW
    WHEN (OLD.sendings > 0 AND NEW.sendings = OLD.sendings AND NEW.transfer_sent_at IS NOT NULL)
    EXECUTE FUNCTION refuse_second_key();
