-- Names this life of the database. No restore or failover keeps it: a copy of the files starts
-- another server, and a dump is loaded into other files. A plain restart changes it too, and
-- costs one reconciliation.
CREATE FUNCTION incarnation() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN concat_ws('/', extract(epoch FROM pg_postmaster_start_time()), pg_relation_filepath('deployment'));
END $$;

-- The incarnation that was last found to lack nothing that Stripe has.
ALTER TABLE deployment ADD caught_up_in text;
UPDATE deployment SET caught_up_in = incarnation()
WHERE NOT EXISTS (SELECT FROM accounts) AND NOT EXISTS (SELECT FROM customers);

CREATE FUNCTION is_caught_up() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM deployment WHERE caught_up_in = incarnation());
END $$;

-- Holds that Stripe has and their call lacks. Stripe lists them newest first, and a call needs all at once.
CREATE TABLE lost_holds (
    call_id text COLLATE "C" NOT NULL,
    stripe_intent_id text COLLATE "C" NOT NULL,
    PRIMARY KEY (call_id, stripe_intent_id)
);

-- Stripe showed that the call was over, and not exactly since when. The service may still say.
ALTER TABLE calls ADD end_is_assumed boolean NOT NULL DEFAULT false;

-- Numbers that were given out after a backup, and of which no file was written. They are used first.
CREATE TABLE invoice_gaps (
    series text NOT NULL REFERENCES invoice_series,
    number bigint NOT NULL,
    PRIMARY KEY (series, number)
);
