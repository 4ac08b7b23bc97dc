-- The schema after all migrations, for reading. `scripts/generate` writes it.
-- As PostgreSQL 15 prints it.

CREATE TYPE alias_kind AS ENUM (
    'name',
    'email',
    'tax_id',
    'customer'
);

CREATE TYPE book AS ENUM (
    'stripe',
    'earnings',
    'payouts',
    'payouts_due',
    'escrow',
    'fees',
    'sales',
    'stripe_fees',
    'losses',
    'exchange',
    'platform_bank',
    'other',
    'tax',
    'adjustments',
    'payout_losses'
);

CREATE TYPE call_status AS ENUM (
    'pending',
    'waiting',
    'active',
    'ending',
    'completed',
    'missed',
    'failed'
);

CREATE TYPE cause_kind AS ENUM (
    'payment',
    'release',
    'conversion',
    'refund',
    'dispute',
    'adjustment',
    'other'
);

CREATE TYPE direction AS ENUM (
    'paid',
    'earned'
);

CREATE TYPE end_reason AS ENUM (
    'hangup',
    'payment_failed',
    'max_minutes',
    'heartbeat_timeout',
    'not_started',
    'pause_timeout',
    'suspended'
);

CREATE TYPE erasure_target AS ENUM (
    'intent',
    'intents_of_customer',
    'refund',
    'transfer',
    'customers_at_address'
);

CREATE TYPE history_status AS ENUM (
    'pending',
    'succeeded',
    'failed'
);

CREATE TYPE history_type AS ENUM (
    'capture',
    'purchase',
    'refund',
    'dispute',
    'adjustment'
);

CREATE TYPE job_queue AS ENUM (
    'billing',
    'payments',
    'documents',
    'messages'
);

CREATE TYPE job_state AS ENUM (
    'scheduled',
    'running',
    'succeeded',
    'failed',
    'canceled'
);

CREATE TYPE job_wait AS ENUM (
    'recovery'
);

CREATE TYPE list_role AS ENUM (
    'anyone',
    'payer',
    'earner',
    'both'
);

CREATE TYPE offer_status AS ENUM (
    'pending',
    'accepted',
    'paid',
    'released',
    'declined',
    'canceled'
);

CREATE TYPE pay_for AS ENUM (
    'merch',
    'voice_over',
    'likeness',
    'image',
    'offer'
);

CREATE TYPE payment_kind AS ENUM (
    'capture',
    'purchase',
    'sale'
);

CREATE TYPE payment_status AS ENUM (
    'created',
    'processing',
    'succeeded',
    'failed',
    'canceled',
    'refunded',
    'partially_refunded'
);

CREATE TYPE payout_kind AS ENUM (
    'requested',
    'scheduled',
    'admin',
    'advance'
);

CREATE TYPE payout_status AS ENUM (
    'pending',
    'in_transit',
    'paid',
    'failed'
);

CREATE TYPE reversal_kind AS ENUM (
    'refund',
    'dispute'
);

CREATE TYPE reversal_status AS ENUM (
    'requested',
    'pending',
    'succeeded',
    'failed'
);

CREATE TYPE window_status AS ENUM (
    'pending',
    'declined',
    'held',
    'captured',
    'released'
);

CREATE FUNCTION billing_time(wall timestamp with time zone) RETURNS timestamp with time zone
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    setting record;
BEGIN
    SELECT frozen_at, shift INTO setting FROM clock;
    RETURN coalesce(setting.frozen_at, wall + setting.shift);
END $$;

CREATE FUNCTION billing_now() RETURNS timestamp with time zone
    LANGUAGE sql STABLE
    RETURN billing_time(statement_timestamp());

CREATE FUNCTION booking_time() RETURNS timestamp with time zone
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN coalesce(nullif(current_setting('holdfast.booking_time', true), '')::timestamptz, billing_now());
END $$;

CREATE TABLE jobs (
    id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    queue job_queue NOT NULL,
    args jsonb NOT NULL,
    state job_state DEFAULT 'scheduled'::job_state NOT NULL,
    run_at timestamp with time zone NOT NULL,
    rerun_at timestamp with time zone,
    lease_until timestamp with time zone,
    runs integer DEFAULT 0 NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    max_attempts integer NOT NULL,
    errors jsonb DEFAULT '[]'::jsonb NOT NULL,
    result jsonb,
    owner text,
    request_id text,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    finished_at timestamp with time zone,
    trace text,
    waits_for job_wait
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='20000', autovacuum_vacuum_cost_delay='0');

CREATE FUNCTION claim_jobs(ids text[], lease interval) RETURNS SETOF jobs
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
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

CREATE FUNCTION count_calls() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO list_count_changes SELECT 'calls', roles.*, currency, status::text, count(*)
        FROM added, list_roles(guest_id, host_id) AS roles GROUP BY 2, 3, 4, 5;
    ELSE
        INSERT INTO list_count_changes SELECT 'calls', roles.*, currency, status::text, change
        FROM (SELECT OLD.*, -1 AS change UNION ALL SELECT NEW.*, 1) AS versions, list_roles(guest_id, host_id) AS roles;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION count_history() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO list_count_changes SELECT 'history', roles.*, currency, status::text, count(*)
        FROM added, list_roles(NULL, account_id) AS roles GROUP BY 2, 3, 4, 5;
    ELSE
        INSERT INTO list_count_changes SELECT 'history', roles.*, currency, status::text, change
        FROM (SELECT OLD.*, -1 AS change UNION ALL SELECT NEW.*, 1) AS versions, list_roles(NULL, account_id) AS roles;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION count_invoiced_history() RETURNS trigger
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    AS $$
BEGIN
    INSERT INTO list_count_changes
    SELECT 'invoices', account_id, 'both', currency, '', 1
    FROM (SELECT added.id, account_id, invoice.currency, count(*) AS rows
          FROM added JOIN listed_invoices AS invoice ON invoice.id IN (added.id, counterpart(added.id))
          GROUP BY added.id, account_id, invoice.id, invoice.currency) AS pairs
    WHERE rows = (SELECT count(*) FROM history WHERE id = pairs.id AND account_id = pairs.account_id);
    RETURN NULL;
END $$;

CREATE FUNCTION count_invoices() RETURNS trigger
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    AS $$
BEGIN
    INSERT INTO list_count_changes
    SELECT 'invoices', '', 'anyone'::list_role, currency, '', count(*) FROM added WHERE dated_at IS NOT NULL GROUP BY currency
    UNION ALL
    SELECT 'invoices', account_id, 'both', added.currency, '', count(*)
    FROM added, LATERAL (SELECT account_id FROM history WHERE id = added.id
                         UNION SELECT account_id FROM history WHERE id = counterpart(added.id)) AS parties
    WHERE dated_at IS NOT NULL GROUP BY account_id, added.currency;
    RETURN NULL;
END $$;

CREATE FUNCTION count_jobs() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION count_offers() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO list_count_changes SELECT 'offers', roles.*, currency, status::text, count(*)
        FROM added, list_roles(buyer_id, seller_id) AS roles GROUP BY 2, 3, 4, 5;
    ELSE
        INSERT INTO list_count_changes SELECT 'offers', roles.*, currency, status::text, change
        FROM (SELECT OLD.*, -1 AS change UNION ALL SELECT NEW.*, 1) AS versions, list_roles(buyer_id, seller_id) AS roles;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION count_payments() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO list_count_changes SELECT 'payments', roles.*, currency, ''::text, count(*)
        FROM added, list_roles(payer_id, seller_id) AS roles GROUP BY 2, 3, 4, 5;
    ELSE
        INSERT INTO list_count_changes SELECT 'payments', roles.*, currency, ''::text, change
        FROM (SELECT OLD.*, -1 AS change UNION ALL SELECT NEW.*, 1) AS versions, list_roles(payer_id, seller_id) AS roles;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION count_payouts() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO list_count_changes SELECT 'payouts', roles.*, currency, status::text, count(*)
        FROM added, list_roles(NULL, account_id) AS roles GROUP BY 2, 3, 4, 5;
    ELSE
        INSERT INTO list_count_changes SELECT 'payouts', roles.*, currency, status::text, change
        FROM (SELECT OLD.*, -1 AS change UNION ALL SELECT NEW.*, 1) AS versions, list_roles(NULL, account_id) AS roles;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION counterpart(id text) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN ("left"(id, 10) || translate("right"(id, 16), '0123456789ABCDEFGHJKMNPQRSTVWXYZ'::text, 'ZYXWVTSRQPNMKJHGFEDCBA9876543210'::text));

CREATE FUNCTION date_bookings(happened_at timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION doubt() RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN (SELECT incarnation() || '#' || doubts FROM deployment
            WHERE caught_up_in IS DISTINCT FROM incarnation() AND NOT is_halted);
END $$;

CREATE FUNCTION erased_key(key text) RETURNS text
    LANGUAGE sql STABLE
    RETURN ('erased:'::text || encode(sha256(convert_to(key, 'UTF8'::name)), 'hex'::text));

CREATE FUNCTION find_named(part text, most integer) RETURNS TABLE(kind text, id text)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_column
DECLARE
    wanted text COLLATE "C" := folded(part, NULL);
    grams text[] COLLATE "C" := trigrams(wanted);
    can_tell_ascii boolean := getdatabaseencoding() = 'UTF8' AND folded('I', NULL) = 'i';
    page text[] := ARRAY(SELECT id FROM (SELECT id, name, email FROM accounts LIMIT 2000) AS sample
                         WHERE strpos(folded(name, email) COLLATE "C", wanted) > 0 LIMIT 100);
BEGIN
    IF cardinality(page) = 100 THEN
        RETURN QUERY SELECT 'account', unnest(page);
        RETURN;
    END IF;
    IF grams = '{}' THEN
        RETURN QUERY SELECT 'account', id FROM (SELECT id, name, email, concat_ws(chr(10), name, email) AS words FROM accounts OFFSET 0) AS named
            WHERE strpos(CASE WHEN can_tell_ascii AND octet_length(words) = length(words) THEN lower(words COLLATE "C")
                              ELSE folded(name, email) COLLATE "C" END, wanted) > 0 LIMIT most;
        RETURN;
    END IF;
    RETURN QUERY SELECT kind, id FROM (
        SELECT 'account' AS kind, id, folded(name, email) AS words FROM accounts
            WHERE trigrams(folded(name, email)) COLLATE "C" @> grams
        UNION ALL SELECT 'account', account_id, folded(email, NULL) FROM stripe_customers
            WHERE account_id IS NOT NULL AND trigrams(folded(email, NULL)) COLLATE "C" @> grams
        UNION ALL SELECT CASE WHEN guest_id IS NULL THEN 'call' ELSE 'account' END, coalesce(guest_id, id), folded(guest_name, NULL)
            FROM calls WHERE guest_name IS NOT NULL AND trigrams(folded(guest_name, NULL)) COLLATE "C" @> grams
        UNION ALL SELECT CASE WHEN payer_id IS NOT NULL THEN 'account' WHEN call_id IS NOT NULL THEN 'call' ELSE 'payment' END,
                         coalesce(payer_id, call_id, id), folded(payer_name, payer_email)
            FROM payments
            WHERE (kind <> 'capture' OR payer_id IS NULL) AND trigrams(folded(payer_name, payer_email)) COLLATE "C" @> grams
    ) AS named WHERE strpos(words COLLATE "C", wanted) > 0 LIMIT most;
END $$;

CREATE FUNCTION finish_jobs(ids text[], numbers integer[]) RETURNS SETOF jobs
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
DECLARE
    now timestamptz := billing_now();
    locked tid[] := ARRAY(SELECT ours.ctid FROM unnest(ids, numbers) AS run (job, number), LATERAL (
        SELECT ctid FROM jobs WHERE id = job AND runs = number AND state::text = 'running' AND rerun_at IS NULL
        FOR UPDATE SKIP LOCKED) AS ours);
BEGIN
    RETURN QUERY UPDATE jobs SET state = 'succeeded', finished_at = now, lease_until = NULL WHERE ctid = ANY(locked) RETURNING *;
END $$;

CREATE FUNCTION fold_list_counts(most bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF pg_try_advisory_xact_lock(hashtext('holdfast list counts')) THEN
        WITH folded AS (DELETE FROM list_count_changes
                        WHERE ctid = ANY(ARRAY(SELECT ctid FROM list_count_changes LIMIT most)) RETURNING *)
        INSERT INTO list_counts AS kept SELECT list, account_id, role, kind, status, sum(total) FROM folded GROUP BY 1, 2, 3, 4, 5
        ON CONFLICT (list, account_id, role, kind, status) DO UPDATE SET total = kept.total + excluded.total;
    END IF;
END $$;

CREATE FUNCTION folded(a text, b text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN translate(lower(((COALESCE(a, ''::text) || COALESCE((chr(10) || b), ''::text)) COLLATE "und-x-icu")), 'ς'::text, 'σ'::text);

CREATE FUNCTION home() RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN (SELECT concat_ws('/', (SELECT oid FROM pg_database WHERE datname = current_database()), objid, xmin)
            FROM pg_depend WHERE classid = 'pg_type'::regclass AND objid = 'deployment'::regtype AND deptype = 'i');
END $$;

CREATE FUNCTION incarnation() RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN concat_ws('/', extract(epoch FROM pg_postmaster_start_time()), pg_relation_filepath('deployment'));
END $$;

CREATE FUNCTION invoice_subject(invoice text, series text) RETURNS TABLE(payment_id text, call_id text, currency text, amount bigint, dated_at timestamp with time zone)
    LANGUAGE sql STABLE
    AS $$
    SELECT payments.id, payments.call_id, payments.currency,
           coalesce(refund.amount, payments.amount) * CASE series WHEN 'CN' THEN -1 ELSE 1 END, coalesce(refund.created_at, paid_at)
    FROM (SELECT) AS one
    LEFT JOIN reversals AS refund ON refund.id = CASE series WHEN 'CN' THEN invoice ELSE counterpart(invoice) END
    JOIN payments ON payments.id = coalesce(refund.payment_id, invoice)
    WHERE paid_at IS NOT NULL
$$;

CREATE FUNCTION is_caught_up() RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN EXISTS (SELECT FROM deployment WHERE caught_up_in = incarnation() AND NOT is_halted);
END $$;

CREATE FUNCTION kind_of_old_cause(cause text) RETURNS cause_kind
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN CASE WHEN cause LIKE 'payment:%' THEN 'payment'
                WHEN cause LIKE 'release:%' THEN 'release'
                WHEN cause LIKE 'converted:%' OR cause LIKE 'unconverted:%' THEN 'conversion'
                WHEN cause LIKE 'adjustment:%' THEN 'adjustment'
                WHEN cause LIKE 'reversal%'
                THEN coalesce((SELECT kind::text FROM reversals WHERE id = split_part(cause, ':', -1)), 'other')
                ELSE 'other' END;
END $$;

CREATE FUNCTION lapsed_jobs(most bigint) RETURNS text[]
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
BEGIN
    RETURN ARRAY(SELECT id FROM jobs WHERE lease_until < statement_timestamp() LIMIT most FOR UPDATE SKIP LOCKED);
END $$;

CREATE FUNCTION lease_jobs(of_queue job_queue, most bigint, lease interval) RETURNS SETOF jobs
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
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

CREATE FUNCTION ledger_accept() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
DECLARE
    unbalanced text;
BEGIN
    SELECT cause INTO unbalanced FROM posted
    GROUP BY cause HAVING sum(amount) <> 0 OR min(leg) <> 1 OR min(currency) <> max(currency) LIMIT 1;
    IF FOUND THEN
        RAISE EXCEPTION 'ledger transaction % must be whole, in one currency, and sum to zero', unbalanced
            USING ERRCODE = 'check_violation';
    END IF;
    -- Sorted, so that two postings lock their balances in the same order. New earnings repay an advance first.
    INSERT INTO balances AS kept (account_id, currency, earned, paid_out)
    SELECT account_id, currency,
           coalesce(sum(amount) FILTER (WHERE book = 'earnings'), 0),
           coalesce(-sum(amount) FILTER (WHERE book = 'payouts'), 0)
    FROM posted WHERE account_id IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2
    ON CONFLICT (account_id, currency) DO UPDATE
    SET earned = kept.earned + excluded.earned, paid_out = kept.paid_out + excluded.paid_out,
        advanced = CASE WHEN kept.advanced = 0 THEN 0 ELSE greatest(0, least(
            kept.advanced - (SELECT coalesce(sum(amount), 0) FROM posted
                             WHERE account_id = kept.account_id AND currency = kept.currency
                               AND coalesce(kind, kind_of_old_cause(cause)) IN ('payment', 'release')),
            kept.paid_out + excluded.paid_out - kept.earned - excluded.earned)) END;
    INSERT INTO daily_earnings AS kept (account_id, currency, day, amount)
    SELECT account_id, currency, (booked_at AT TIME ZONE 'UTC')::date, sum(amount)
    FROM posted WHERE book = 'earnings' GROUP BY 1, 2, 3
    ON CONFLICT (account_id, currency, day) DO UPDATE SET amount = kept.amount + excluded.amount;
    RETURN NULL;
END $$;

CREATE TABLE ledger_entries (
    cause text NOT NULL COLLATE pg_catalog."C",
    leg smallint NOT NULL,
    book book NOT NULL,
    account_id text COLLATE pg_catalog."C",
    currency text NOT NULL,
    amount bigint NOT NULL,
    booked_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    kind cause_kind,
    CONSTRAINT ledger_entries_amount_check CHECK ((amount <> 0)),
    CONSTRAINT ledger_entries_check CHECK (((account_id IS NOT NULL) = (book = ANY (ARRAY['earnings'::book, 'payouts'::book])))),
    CONSTRAINT ledger_entries_currency_check CHECK ((currency ~ '^[a-z]{3}$'::text))
);

CREATE VIEW ledger_flows AS
 SELECT ledger_entries.currency,
    ledger_entries.booked_at,
    date_bin('00:15:00'::interval, ledger_entries.booked_at, '2000-01-01 00:00:00+00'::timestamp with time zone) AS at,
    ledger_entries.book,
    ledger_entries.amount,
        CASE
            CASE
                WHEN (ledger_entries.book = 'stripe'::book) THEN COALESCE(ledger_entries.kind, kind_of_old_cause(ledger_entries.cause))
                ELSE NULL::cause_kind
            END
            WHEN 'payment'::cause_kind THEN 'payment'::text
            WHEN 'conversion'::cause_kind THEN 'payment'::text
            WHEN 'refund'::cause_kind THEN 'refund'::text
            WHEN 'dispute'::cause_kind THEN 'dispute'::text
            ELSE ''::text
        END AS flow
   FROM ledger_entries;

CREATE TABLE ledger_summed (
    singleton boolean DEFAULT true NOT NULL,
    until timestamp with time zone,
    CONSTRAINT ledger_summed_singleton_check CHECK (singleton)
);

CREATE TABLE ledger_totals (
    currency text NOT NULL,
    at timestamp with time zone NOT NULL,
    book book NOT NULL,
    flow text NOT NULL,
    amount bigint NOT NULL
);

CREATE FUNCTION ledger_sums(of_currency text, since timestamp with time zone, before timestamp with time zone) RETURNS TABLE(at timestamp with time zone, book book, flow text, amount bigint)
    LANGUAGE sql STABLE
    BEGIN ATOMIC
 SELECT ledger_totals.at,
     ledger_totals.book,
     ledger_totals.flow,
     ledger_totals.amount
    FROM ledger_totals
   WHERE ((ledger_totals.currency = ledger_sums.of_currency) AND (ledger_totals.at >= COALESCE(ledger_sums.since, '-infinity'::timestamp with time zone)) AND (ledger_totals.at < COALESCE(ledger_sums.before, 'infinity'::timestamp with time zone)))
 UNION ALL
  SELECT ledger_flows.at,
     ledger_flows.book,
     ledger_flows.flow,
     ledger_flows.amount
    FROM ledger_flows
   WHERE ((ledger_flows.currency = ledger_sums.of_currency) AND (ledger_flows.booked_at >= GREATEST(ledger_sums.since, ( SELECT ledger_summed.until
            FROM ledger_summed), '-infinity'::timestamp with time zone)) AND (ledger_flows.booked_at < COALESCE(ledger_sums.before, 'infinity'::timestamp with time zone)));
END;

CREATE FUNCTION list_roles(payer text, earner text) RETURNS TABLE(account_id text, role list_role)
    LANGUAGE sql IMMUTABLE
    AS $$
    SELECT * FROM (VALUES ('', 'anyone'::list_role),
                          (earner, CASE WHEN payer = earner THEN 'both' ELSE 'earner' END::list_role),
                          (nullif(payer, earner), 'payer')) AS roles (account_id, role)
    WHERE account_id IS NOT NULL
$$;

CREATE FUNCTION lock_invoiced_payments(ids text[]) RETURNS void
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
BEGIN
    PERFORM FROM unnest(ids) AS invoice
        JOIN payments ON id = coalesce((SELECT payment_id FROM reversals WHERE id IN (invoice, counterpart(invoice))), invoice)
        WHERE kind <> 'capture' OR id <> invoice FOR SHARE OF payments;
END $$;

CREATE FUNCTION name_parties() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    SELECT payer_id, seller_id INTO NEW.paid_by, NEW.sold_by FROM payments WHERE id = NEW.payment_id;
    RETURN NEW;
END $$;

CREATE FUNCTION note_alias(account text, of_kind alias_kind, alias text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF alias <> '' AND NOT EXISTS (SELECT FROM aliases WHERE account_id = account COLLATE "C" AND kind = of_kind AND value = alias) THEN
        INSERT INTO aliases VALUES (account, of_kind, alias);
    END IF;
END $$;

CREATE FUNCTION note_replaced_customer() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM note_alias(OLD.account_id, 'email', nullif(OLD.email, NEW.email));
    PERFORM note_alias(OLD.account_id, 'customer', OLD.id) WHERE NEW.account_id IS DISTINCT FROM OLD.account_id;
    RETURN NULL;
END $$;

CREATE FUNCTION note_replaced_details() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM note_alias(OLD.id, 'name', nullif(OLD.name, NEW.name)),
            note_alias(OLD.id, 'email', nullif(OLD.email, NEW.email)),
            note_alias(OLD.id, 'tax_id', nullif(OLD.tax_id, NEW.tax_id));
    RETURN NULL;
END $$;

CREATE FUNCTION note_what_was_meant() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    SELECT NEW.amount + coalesce(sum(amount), 0) INTO NEW.meant FROM reversals
    WHERE payment_id = NEW.payment_id AND id <> NEW.id AND kind = 'refund' AND keeps IS NULL AND status <> 'failed';
    RETURN NEW;
END $$;

CREATE FUNCTION refuse_change() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
END $$;

CREATE FUNCTION refuse_second_key() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE 'payout % was sent by a later release, which must send it again', NEW.id;
END $$;

CREATE TABLE calls (
    id text NOT NULL COLLATE pg_catalog."C",
    host_id text NOT NULL COLLATE pg_catalog."C",
    guest_id text COLLATE pg_catalog."C",
    guest_name text,
    currency text NOT NULL,
    rate bigint NOT NULL,
    fee_bps integer NOT NULL,
    window_minutes integer NOT NULL,
    max_minutes integer NOT NULL,
    heartbeat_timeout_seconds integer,
    auto_start boolean NOT NULL,
    payment_method_id text NOT NULL,
    customer_id text NOT NULL,
    card_version integer DEFAULT 1 NOT NULL,
    status call_status DEFAULT 'pending'::call_status NOT NULL,
    end_reason end_reason,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    started_at timestamp with time zone,
    heartbeat_at timestamp with time zone,
    ended_at timestamp with time zone,
    card_swaps jsonb DEFAULT '[]'::jsonb NOT NULL,
    end_is_assumed boolean DEFAULT false NOT NULL,
    barred_cards text[] DEFAULT '{}'::text[] NOT NULL,
    free_minutes integer DEFAULT 0 NOT NULL,
    max_pause_seconds integer,
    pauses jsonb DEFAULT '[]'::jsonb NOT NULL,
    on_session boolean DEFAULT false NOT NULL,
    reference text COLLATE pg_catalog."C",
    request_digest text,
    metadata jsonb,
    is_watched boolean DEFAULT false NOT NULL,
    tax jsonb,
    captured_through integer DEFAULT 0 NOT NULL,
    quiet_until timestamp with time zone,
    finished_at timestamp with time zone,
    checked_in text DEFAULT doubt(),
    remembered jsonb DEFAULT '[]'::jsonb NOT NULL,
    CONSTRAINT calls_check CHECK ((ended_at >= started_at)),
    CONSTRAINT calls_check1 CHECK (((ended_at IS NULL) = (end_reason IS NULL))),
    CONSTRAINT calls_check2 CHECK (((ended_at IS NULL) = (status = ANY (ARRAY['pending'::call_status, 'waiting'::call_status, 'active'::call_status])))),
    CONSTRAINT calls_fee_bps_check CHECK (((fee_bps >= 0) AND (fee_bps <= 10000))),
    CONSTRAINT calls_heartbeat_timeout_seconds_check CHECK ((heartbeat_timeout_seconds > 0)),
    CONSTRAINT calls_max_minutes_check CHECK ((max_minutes > 0)),
    CONSTRAINT calls_rate_check CHECK ((rate > 0)),
    CONSTRAINT calls_window_minutes_check CHECK (((window_minutes >= 1) AND (window_minutes <= 60)))
)
WITH (fillfactor='80');

CREATE TABLE offers (
    id text NOT NULL COLLATE pg_catalog."C",
    buyer_id text NOT NULL COLLATE pg_catalog."C",
    seller_id text NOT NULL COLLATE pg_catalog."C",
    title text NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    status offer_status DEFAULT 'pending'::offer_status NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    closing offer_status,
    auto_release_days integer,
    delivered_at timestamp with time zone,
    objected_at timestamp with time zone,
    tax jsonb,
    CONSTRAINT offers_amount_check CHECK ((amount > 0))
);

CREATE TABLE payments (
    id text NOT NULL COLLATE pg_catalog."C",
    kind payment_kind NOT NULL,
    status payment_status NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    title text NOT NULL,
    payer_id text COLLATE pg_catalog."C",
    payer_name text,
    payer_email text,
    seller_id text COLLATE pg_catalog."C",
    call_id text COLLATE pg_catalog."C",
    window_number integer,
    stripe_intent_id text COLLATE pg_catalog."C",
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    paid_at timestamp with time zone,
    pay_for pay_for,
    pay_for_id text COLLATE pg_catalog."C",
    proof_code text COLLATE pg_catalog."C",
    external_customer_id text COLLATE pg_catalog."C",
    external_id text,
    custom_data jsonb,
    send_receipt boolean DEFAULT false NOT NULL,
    expires_at timestamp with time zone,
    settled_currency text,
    settled_amount bigint,
    tax jsonb,
    CONSTRAINT payments_amount_check CHECK ((amount > 0)),
    CONSTRAINT payments_check CHECK (((kind = 'capture'::payment_kind) = (call_id IS NOT NULL))),
    CONSTRAINT payments_check1 CHECK (((paid_at IS NOT NULL) = (status = ANY (ARRAY['succeeded'::payment_status, 'refunded'::payment_status, 'partially_refunded'::payment_status])))),
    CONSTRAINT payments_check2 CHECK (((kind = 'purchase'::payment_kind) = ((pay_for IS NOT NULL) AND (pay_for_id IS NOT NULL) AND (proof_code IS NOT NULL))))
);

CREATE TABLE payouts (
    id text NOT NULL COLLATE pg_catalog."C",
    account_id text NOT NULL COLLATE pg_catalog."C",
    kind payout_kind NOT NULL,
    run_id text COLLATE pg_catalog."C",
    status payout_status DEFAULT 'pending'::payout_status NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    stripe_account_id text NOT NULL,
    stripe_transfer_id text COLLATE pg_catalog."C",
    stripe_payout_id text COLLATE pg_catalog."C",
    key_generation integer DEFAULT 1 NOT NULL,
    failure_code text,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    restored_at timestamp with time zone,
    transfer_sent_at timestamp with time zone,
    waiting_since timestamp with time zone,
    is_withheld boolean DEFAULT false NOT NULL,
    is_approved boolean DEFAULT false NOT NULL,
    turn integer,
    sendings integer DEFAULT 0 NOT NULL,
    reversed bigint DEFAULT 0 NOT NULL,
    is_stranded boolean DEFAULT false NOT NULL,
    is_resolved boolean DEFAULT false NOT NULL,
    is_under_review boolean DEFAULT false NOT NULL,
    paid_at timestamp with time zone,
    CONSTRAINT payouts_amount_check CHECK ((amount > 0)),
    CONSTRAINT payouts_check CHECK (((status = 'failed'::payout_status) = (failure_code IS NOT NULL))),
    CONSTRAINT payouts_check1 CHECK (((restored_at IS NULL) OR (status = 'failed'::payout_status))),
    CONSTRAINT payouts_check2 CHECK (((stripe_transfer_id IS NOT NULL) OR (status = 'pending'::payout_status) OR (restored_at IS NOT NULL)))
);

CREATE TABLE reversals (
    id text NOT NULL COLLATE pg_catalog."C",
    payment_id text NOT NULL COLLATE pg_catalog."C",
    kind reversal_kind NOT NULL,
    status reversal_status NOT NULL,
    amount bigint NOT NULL,
    stripe_id text COLLATE pg_catalog."C",
    is_open boolean DEFAULT false NOT NULL,
    taken bigint[] DEFAULT '{}'::bigint[] NOT NULL,
    failure_code text,
    created_at timestamp with time zone DEFAULT booking_time() NOT NULL,
    call_id text COLLATE pg_catalog."C",
    keeps bigint,
    is_fixed boolean DEFAULT false NOT NULL,
    settled_amount bigint,
    is_untold boolean DEFAULT false NOT NULL,
    asked_in text COLLATE pg_catalog."C",
    reason text,
    paid_by text COLLATE pg_catalog."C",
    sold_by text COLLATE pg_catalog."C",
    tax bigint,
    on_top_of bigint,
    retry_at timestamp with time zone,
    meant bigint,
    is_withheld boolean DEFAULT false NOT NULL,
    made_in text DEFAULT doubt(),
    is_fraudulent boolean DEFAULT false NOT NULL,
    CONSTRAINT reversals_amount_check CHECK ((amount > 0)),
    CONSTRAINT reversals_check CHECK (((stripe_id IS NOT NULL) OR (status = ANY (ARRAY['requested'::reversal_status, 'failed'::reversal_status])))),
    CONSTRAINT reversals_keeps_check CHECK ((keeps >= 0))
);

CREATE FUNCTION related_ids(given text[]) RETURNS text[]
    LANGUAGE sql STABLE
    RETURN ARRAY(SELECT DISTINCT related.id FROM (SELECT (unnest(related_ids.given) COLLATE "C") AS id UNION ALL SELECT unnest(ARRAY[payments.id, payments.payer_id, payments.seller_id, payments.call_id, CASE payments.pay_for WHEN 'offer'::pay_for THEN payments.pay_for_id ELSE NULL::text END]) AS unnest FROM payments WHERE ((payments.id = ANY ((related_ids.given || ARRAY(SELECT reversals.payment_id FROM reversals WHERE (reversals.id = ANY (related_ids.given)))))) OR (payments.stripe_intent_id = ANY (related_ids.given))) UNION ALL SELECT unnest(ARRAY[calls.host_id, calls.guest_id]) AS unnest FROM calls WHERE (calls.id = ANY (related_ids.given)) UNION ALL SELECT unnest(ARRAY[offers.buyer_id, offers.seller_id]) AS unnest FROM offers WHERE (offers.id = ANY (related_ids.given)) UNION ALL SELECT payouts.account_id FROM payouts WHERE (payouts.id = ANY (related_ids.given))) related WHERE (related.id IS NOT NULL));

CREATE FUNCTION shown_to_support(words text, about text[]) RETURNS text
    LANGUAGE plpgsql STABLE STRICT
    AS $$
DECLARE
    secret text;
BEGIN
    words := regexp_replace(words, '("tax[_-]?id":)("(\\.|[^"\\])*"?|[^,}]*)', '\1"hidden"', 'gi');
    FOR secret IN
        SELECT tax_id FROM accounts WHERE id = ANY(about) AND tax_id <> ''
        UNION SELECT value FROM aliases WHERE account_id = ANY(about) AND kind = 'tax_id'
        UNION SELECT code[1] FROM regexp_matches(words, '([0-9A-Za-z]{26})(?![0-9A-Za-z])', 'g') AS code
            WHERE EXISTS (SELECT FROM payments WHERE proof_code = upper(code[1]))
    LOOP
        words := replace(words, secret, 'hidden');
    END LOOP;
    RETURN words;
END $$;

CREATE FUNCTION stored_key(of_caller text, given text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF EXISTS (SELECT FROM idempotency_keys WHERE caller = of_caller AND key = erased_key(given))
       AND NOT EXISTS (SELECT FROM idempotency_keys WHERE caller = of_caller AND key = given) THEN
        RETURN erased_key(given);
    END IF;
    RETURN given;
END $$;

CREATE FUNCTION trigrams(words text) RETURNS text[]
    LANGUAGE sql IMMUTABLE COST 1000 PARALLEL SAFE
    RETURN ARRAY(SELECT substr(trigrams.words, start.start, 3) AS substr FROM generate_series(1, (length(trigrams.words) - 2)) start(start));

CREATE FUNCTION with_error(errors jsonb, attempt integer, message text) RETURNS jsonb
    LANGUAGE sql STABLE
    RETURN (CASE WHEN (jsonb_array_length(errors) >= 20) THEN (errors - 0) ELSE errors END || jsonb_build_object('attempt', attempt, 'at', billing_now(), 'message', "left"(message, 2000)));

CREATE TABLE history (
    id text NOT NULL COLLATE pg_catalog."C",
    account_id text NOT NULL COLLATE pg_catalog."C",
    direction direction NOT NULL,
    payment_id text NOT NULL COLLATE pg_catalog."C",
    type history_type NOT NULL,
    status history_status NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    gross_amount bigint NOT NULL,
    fee bigint NOT NULL,
    call_id text,
    window_number integer,
    title text NOT NULL,
    other_party text,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    tax_amount bigint DEFAULT 0 NOT NULL
);

CREATE TABLE invoices (
    id text NOT NULL COLLATE pg_catalog."C",
    series text NOT NULL,
    number bigint NOT NULL,
    path text NOT NULL,
    content jsonb NOT NULL,
    payment_id text COLLATE pg_catalog."C",
    call_id text COLLATE pg_catalog."C",
    currency text,
    amount bigint,
    dated_at timestamp with time zone,
    CONSTRAINT invoices_number_check CHECK ((number > 0))
);

CREATE VIEW listed_invoices AS
 SELECT invoices.id,
    invoices.series,
    invoices.number,
    invoices.payment_id,
    invoices.call_id,
    invoices.currency,
    invoices.amount,
    invoices.dated_at
   FROM invoices
  WHERE (invoices.dated_at IS NOT NULL);

CREATE VIEW account_invoices AS
 SELECT own.account_id,
    own.created_at,
    invoice.id,
    invoice.series,
    invoice.number,
    invoice.payment_id,
    invoice.call_id,
    invoice.currency,
    invoice.amount,
    invoice.dated_at
   FROM (history own
     JOIN listed_invoices invoice ON (((invoice.id = own.id) OR (invoice.id = counterpart(own.id)))))
  WHERE ((own.direction = 'paid'::direction) OR (( SELECT 1
           FROM history
          WHERE ((history.id = own.id) AND (history.account_id = own.account_id) AND (history.direction = 'paid'::direction))) IS NULL));

CREATE TABLE accounts (
    id text NOT NULL COLLATE pg_catalog."C",
    name text,
    email text,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    address text,
    tax_id text,
    minimum_payout bigint,
    fee_bps integer,
    is_paid_by_request boolean,
    erased_at timestamp with time zone,
    CONSTRAINT accounts_fee_bps_check CHECK (((fee_bps >= 0) AND (fee_bps <= 10000))),
    CONSTRAINT accounts_id_check CHECK (((length(id) >= 1) AND (length(id) <= 255))),
    CONSTRAINT accounts_minimum_payout_check CHECK ((minimum_payout >= 0))
);

CREATE TABLE adjustments (
    id text NOT NULL COLLATE pg_catalog."C",
    account_id text NOT NULL COLLATE pg_catalog."C",
    currency text NOT NULL,
    amount bigint NOT NULL,
    memo text NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    CONSTRAINT adjustments_amount_check CHECK ((amount <> 0))
);

CREATE TABLE admin_sessions (
    digest bytea NOT NULL,
    admin_id text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE aliases (
    account_id text NOT NULL COLLATE pg_catalog."C",
    kind alias_kind NOT NULL,
    value text NOT NULL
);

CREATE TABLE api_keys (
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL,
    role text NOT NULL,
    digest bytea NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    revoked_at timestamp with time zone,
    CONSTRAINT api_keys_role_check CHECK ((role = ANY (ARRAY['service'::text, 'admin'::text, 'support'::text])))
);

CREATE TABLE audit_log (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT billing_now() NOT NULL,
    admin_id text NOT NULL,
    action text NOT NULL,
    details text NOT NULL,
    request_id text NOT NULL,
    status smallint,
    reason text,
    about text[] DEFAULT '{}'::text[] NOT NULL
);

ALTER TABLE audit_log ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME audit_log_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE balances (
    account_id text NOT NULL COLLATE pg_catalog."C",
    currency text NOT NULL,
    earned bigint DEFAULT 0 NOT NULL,
    paid_out bigint DEFAULT 0 NOT NULL,
    calls bigint DEFAULT 0 NOT NULL,
    minutes bigint DEFAULT 0 NOT NULL,
    advanced bigint DEFAULT 0 NOT NULL,
    CONSTRAINT balances_advanced_check CHECK ((advanced >= 0))
)
WITH (fillfactor='70');

CREATE TABLE bank_failures (
    stripe_payout_id text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE banks (
    account_id text NOT NULL COLLATE pg_catalog."C",
    fingerprint text NOT NULL COLLATE pg_catalog."C",
    is_current boolean NOT NULL
);

CREATE TABLE blocks (
    id text NOT NULL COLLATE pg_catalog."C",
    fingerprint text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    created_at timestamp with time zone DEFAULT booking_time() NOT NULL
);

CREATE TABLE call_windows (
    call_id text NOT NULL COLLATE pg_catalog."C",
    number integer NOT NULL,
    status window_status NOT NULL,
    payment_method_id text NOT NULL,
    customer_id text NOT NULL,
    card_version integer NOT NULL,
    key_generation integer NOT NULL,
    requested_at timestamp with time zone NOT NULL,
    stripe_intent_id text COLLATE pg_catalog."C",
    declines integer NOT NULL,
    declined_at timestamp with time zone,
    declined_card_version integer,
    decline_code text,
    held_at timestamp with time zone,
    settle_minutes integer,
    captured bigint NOT NULL,
    fee bigint NOT NULL,
    settled_at timestamp with time zone,
    payment_id text COLLATE pg_catalog."C",
    is_attended boolean DEFAULT false NOT NULL,
    challenge_seen_at timestamp with time zone,
    CONSTRAINT call_windows_check CHECK (((fee >= 0) AND (fee <= captured))),
    CONSTRAINT call_windows_check1 CHECK (((captured > 0) = (status = 'captured'::window_status))),
    CONSTRAINT call_windows_check2 CHECK (((status = ANY (ARRAY['pending'::window_status, 'declined'::window_status])) OR (stripe_intent_id IS NOT NULL))),
    CONSTRAINT call_windows_number_check CHECK ((number > 0)),
    CONSTRAINT call_windows_settle_minutes_check CHECK ((settle_minutes >= 0))
)
WITH (fillfactor='80');

CREATE TABLE card_removals (
    payment_method_id text NOT NULL COLLATE pg_catalog."C",
    customer_id text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE card_setups (
    id text NOT NULL COLLATE pg_catalog."C",
    stripe_setup_intent_id text NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE cards (
    payment_method_id text NOT NULL COLLATE pg_catalog."C",
    customer_id text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    fingerprint text NOT NULL COLLATE pg_catalog."C",
    brand text NOT NULL,
    last_four text NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE clock (
    singleton boolean DEFAULT true NOT NULL,
    shift interval DEFAULT '00:00:00'::interval NOT NULL,
    frozen_at timestamp with time zone,
    CONSTRAINT clock_singleton_check CHECK (singleton)
);

CREATE TABLE connected_accounts (
    account_id text NOT NULL COLLATE pg_catalog."C",
    stripe_account_id text COLLATE pg_catalog."C",
    creation_key text NOT NULL,
    requested_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    paused boolean DEFAULT false NOT NULL,
    payouts_enabled boolean DEFAULT false NOT NULL,
    bank_name text,
    bank_last_four text,
    read_at timestamp with time zone DEFAULT '-infinity'::timestamp with time zone NOT NULL,
    held boolean DEFAULT false NOT NULL,
    default_banks text[],
    country text,
    default_currency text,
    bank_currencies text[] DEFAULT '{}'::text[] NOT NULL,
    requirements text[] DEFAULT '{}'::text[] NOT NULL,
    disabled_reason text,
    is_gone boolean DEFAULT false NOT NULL,
    replaces text,
    bank_changed_at timestamp with time zone,
    is_held_quietly boolean DEFAULT false NOT NULL
);

CREATE TABLE customers (
    external_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    email text NOT NULL,
    name text
);

CREATE TABLE daily_earnings (
    account_id text NOT NULL COLLATE pg_catalog."C",
    currency text NOT NULL,
    day date NOT NULL,
    amount bigint NOT NULL
)
WITH (fillfactor='70');

CREATE TABLE deployment (
    singleton boolean DEFAULT true NOT NULL,
    id text NOT NULL,
    caught_up_in text,
    default_currency text,
    home text,
    doubts integer DEFAULT 0 NOT NULL,
    loss text,
    lost_from timestamp with time zone,
    lost_until timestamp with time zone,
    is_halted boolean DEFAULT false NOT NULL,
    is_resumed boolean DEFAULT false NOT NULL,
    CONSTRAINT deployment_loss_check CHECK ((loss = ANY (ARRAY['found'::text, 'waiting'::text]))),
    CONSTRAINT deployment_singleton_check CHECK (singleton)
);

CREATE TABLE disputes (
    id text NOT NULL COLLATE pg_catalog."C",
    status text,
    reason text,
    due_by timestamp with time zone,
    submissions integer DEFAULT 0 NOT NULL,
    text text,
    is_final boolean DEFAULT false NOT NULL,
    version integer DEFAULT 0 NOT NULL,
    sent_version integer DEFAULT 0 NOT NULL,
    asked_in text,
    refusal text,
    fee_network text
);

CREATE VIEW dispute_cases AS
 SELECT booked.id,
    booked.payment_id,
    booked.stripe_id,
    booked.amount,
    booked.is_open,
    booked.created_at,
        CASE
            WHEN ((known.status IS NOT NULL) AND (booked.is_open OR (known.status !~ 'needs_response|under_review'::text))) THEN known.status
            WHEN booked.is_open THEN
            CASE booked.status
                WHEN 'requested'::reversal_status THEN 'warning_needs_response'::text
                ELSE 'needs_response'::text
            END
            ELSE
            CASE booked.status
                WHEN 'requested'::reversal_status THEN 'warning_closed'::text
                WHEN 'failed'::reversal_status THEN 'won'::text
                ELSE 'lost'::text
            END
        END AS status,
    known.reason,
        CASE
            WHEN booked.is_open THEN known.due_by
            ELSE NULL::timestamp with time zone
        END AS due_by,
    COALESCE(known.submissions, 0) AS submissions,
    known.text,
    COALESCE(known.is_final, false) AS is_final,
    COALESCE(known.version, 0) AS version,
    COALESCE(known.sent_version, 0) AS sent_version,
    known.asked_in,
    known.refusal,
    known.fee_network
   FROM (reversals booked
     LEFT JOIN disputes known USING (id))
  WHERE (booked.kind = 'dispute'::reversal_kind);

CREATE TABLE early_heartbeats (
    call_id text NOT NULL COLLATE pg_catalog."C",
    times timestamp with time zone[] NOT NULL
);

CREATE TABLE erasure_tasks (
    id bigint NOT NULL,
    account_id text NOT NULL COLLATE pg_catalog."C",
    target erasure_target NOT NULL,
    subject text NOT NULL COLLATE pg_catalog."C"
);

ALTER TABLE erasure_tasks ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME erasure_tasks_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE erasures (
    account_id text NOT NULL COLLATE pg_catalog."C",
    customers text[] NOT NULL
);

CREATE TABLE events (
    id text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL,
    data jsonb NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    written bigint NOT NULL,
    "position" bigint
);

ALTER TABLE events ALTER COLUMN written ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME events_written_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE failed_cards (
    sender text NOT NULL COLLATE pg_catalog."C",
    cards jsonb DEFAULT '{}'::jsonb NOT NULL,
    is_barred boolean DEFAULT false NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE findings (
    subject text NOT NULL COLLATE pg_catalog."C",
    description text NOT NULL,
    found_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    dismissed boolean DEFAULT false NOT NULL
);

CREATE TABLE fraud_signals (
    stripe_id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    stripe_intent_id text NOT NULL COLLATE pg_catalog."C",
    received_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    is_read boolean DEFAULT false NOT NULL,
    review_id text COLLATE pg_catalog."C",
    fingerprint text COLLATE pg_catalog."C",
    is_cleared boolean DEFAULT false NOT NULL,
    CONSTRAINT fraud_signals_kind_check CHECK ((kind = ANY (ARRAY['fraud_warning'::text, 'radar_review'::text])))
);

CREATE TABLE fraud_watch (
    singleton boolean DEFAULT true NOT NULL,
    since timestamp with time zone NOT NULL,
    CONSTRAINT fraud_watch_singleton_check CHECK (singleton)
);

CREATE TABLE fraudulent_payments (
    payment_id text NOT NULL COLLATE pg_catalog."C",
    earners text[] NOT NULL,
    block_id text COLLATE pg_catalog."C",
    is_refused boolean NOT NULL,
    is_forgiven boolean DEFAULT false NOT NULL
);

CREATE TABLE idempotency_keys (
    caller text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    fingerprint bytea NOT NULL,
    operation_id text NOT NULL,
    lease_until timestamp with time zone,
    status smallint,
    body bytea,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE invoice_files (
    id text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE invoice_gaps (
    series text NOT NULL,
    number bigint NOT NULL
);

CREATE TABLE invoice_series (
    series text NOT NULL,
    last_number bigint DEFAULT 0 NOT NULL
);

CREATE TABLE list_count_changes (
    list text NOT NULL COLLATE pg_catalog."C",
    account_id text NOT NULL COLLATE pg_catalog."C",
    role list_role NOT NULL,
    kind text NOT NULL COLLATE pg_catalog."C",
    status text NOT NULL COLLATE pg_catalog."C",
    total bigint NOT NULL
);

CREATE TABLE list_counts (
    list text NOT NULL COLLATE pg_catalog."C",
    account_id text NOT NULL COLLATE pg_catalog."C",
    role list_role NOT NULL,
    kind text NOT NULL COLLATE pg_catalog."C",
    status text NOT NULL COLLATE pg_catalog."C",
    total bigint NOT NULL
)
WITH (fillfactor='70');

CREATE VIEW list_lengths AS
 SELECT list_counts.list,
    list_counts.account_id,
    list_counts.role,
    list_counts.kind,
    list_counts.status,
    list_counts.total
   FROM list_counts
UNION ALL
 SELECT list_count_changes.list,
    list_count_changes.account_id,
    list_count_changes.role,
    list_count_changes.kind,
    list_count_changes.status,
    list_count_changes.total
   FROM list_count_changes;

CREATE TABLE lost_holds (
    call_id text NOT NULL COLLATE pg_catalog."C",
    stripe_intent_id text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE partners (
    slug text NOT NULL COLLATE pg_catalog."C",
    account_id text NOT NULL COLLATE pg_catalog."C",
    share_bps integer NOT NULL,
    CONSTRAINT partners_share_bps_check CHECK (((share_bps >= 0) AND (share_bps <= 10000)))
);

CREATE TABLE paused_queues (
    queue job_queue NOT NULL,
    CONSTRAINT paused_queues_queue_check CHECK ((queue <> 'billing'::job_queue))
);

CREATE TABLE payment_cards (
    payment_id text NOT NULL COLLATE pg_catalog."C",
    fingerprint text NOT NULL COLLATE pg_catalog."C",
    brand text NOT NULL,
    last_four text NOT NULL
);

CREATE TABLE payment_shares (
    payment_id text NOT NULL COLLATE pg_catalog."C",
    "position" smallint NOT NULL,
    book book NOT NULL,
    account_id text COLLATE pg_catalog."C",
    amount bigint NOT NULL,
    taken_back bigint DEFAULT 0 NOT NULL,
    booked_at timestamp with time zone,
    CONSTRAINT payment_shares_check CHECK (((taken_back >= 0) AND (taken_back <= amount)))
);

CREATE TABLE products (
    pay_for pay_for NOT NULL,
    pay_for_id text NOT NULL COLLATE pg_catalog."C",
    seller_id text NOT NULL COLLATE pg_catalog."C",
    title text NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    active boolean NOT NULL,
    shares jsonb NOT NULL,
    tax jsonb,
    CONSTRAINT products_amount_check CHECK ((amount > 0)),
    CONSTRAINT products_pay_for_check CHECK ((pay_for <> 'offer'::pay_for))
);

CREATE TABLE provisional_payments (
    payment_id text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE pulse (
    singleton boolean DEFAULT true NOT NULL,
    vouched_at timestamp with time zone NOT NULL,
    seen_at timestamp with time zone DEFAULT '-infinity'::timestamp with time zone NOT NULL,
    life text,
    alive_since timestamp with time zone,
    CONSTRAINT pulse_singleton_check CHECK (singleton)
);

CREATE TABLE reconciliation (
    singleton boolean DEFAULT true NOT NULL,
    covered_until timestamp with time zone,
    scan jsonb,
    balance_progress jsonb,
    CONSTRAINT reconciliation_singleton_check CHECK (singleton)
);

CREATE TABLE retired_webhook_secrets (
    rotation_id text NOT NULL COLLATE pg_catalog."C",
    endpoint_id text NOT NULL COLLATE pg_catalog."C",
    secret text NOT NULL,
    retired_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE reviews (
    id text NOT NULL COLLATE pg_catalog."C",
    status text DEFAULT 'open'::text NOT NULL,
    reasons text[] NOT NULL,
    kind text NOT NULL,
    subject_id text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    payer_id text COLLATE pg_catalog."C",
    earners text[] DEFAULT '{}'::text[] NOT NULL,
    amount bigint NOT NULL,
    currency text NOT NULL,
    banks text[] DEFAULT '{}'::text[] NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    closed_at timestamp with time zone,
    CONSTRAINT reviews_check CHECK (((status = 'open'::text) = (closed_at IS NULL))),
    CONSTRAINT reviews_kind_check CHECK ((kind = ANY (ARRAY['payment'::text, 'call'::text, 'payout'::text]))),
    CONSTRAINT reviews_status_check CHECK ((status = ANY (ARRAY['open'::text, 'approved'::text, 'rejected'::text])))
);

CREATE VIEW review_cases AS
 SELECT reviews.id,
    reviews.status,
    reviews.reasons,
    reviews.kind,
    reviews.subject_id,
    reviews.account_id,
    reviews.payer_id,
    reviews.currency,
    reviews.banks,
    reviews.created_at,
    reviews.closed_at,
        CASE reviews.kind
            WHEN 'call'::text THEN reviews.subject_id
            ELSE NULL::text
        END AS call_id,
        CASE reviews.kind
            WHEN 'payout'::text THEN reviews.subject_id
            ELSE NULL::text
        END AS payout_id,
        CASE reviews.kind
            WHEN 'payment'::text THEN reviews.subject_id
            ELSE ( SELECT payments.id
               FROM (fraud_signals
                 JOIN payments USING (stripe_intent_id))
              WHERE (fraud_signals.review_id = reviews.id)
              ORDER BY fraud_signals.received_at, fraud_signals.stripe_id
             LIMIT 1)
        END AS payment_id,
    COALESCE(( SELECT (sum(payments.amount))::bigint AS sum
           FROM payments
          WHERE (payments.call_id = reviews.subject_id)), reviews.amount) AS amount
   FROM reviews;

CREATE TABLE stripe_customers (
    id text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    email text NOT NULL,
    default_card text,
    had_no_cards_at timestamp with time zone
);

CREATE TABLE stripe_events (
    id text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL,
    object_id text,
    received_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE suspensions (
    account_id text NOT NULL COLLATE pg_catalog."C",
    suspended_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE unfinished_requests (
    operation_id text NOT NULL COLLATE pg_catalog."C",
    digest bytea NOT NULL,
    joinable_at timestamp with time zone NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE watched_intents (
    stripe_id text NOT NULL COLLATE pg_catalog."C",
    sender text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL
);

CREATE TABLE webhook_endpoints (
    id text NOT NULL COLLATE pg_catalog."C",
    url text NOT NULL,
    secret text NOT NULL,
    event_types text[] NOT NULL,
    created_at timestamp with time zone DEFAULT billing_now() NOT NULL,
    disabled_at timestamp with time zone
);

ALTER TABLE ONLY accounts
    ADD CONSTRAINT accounts_pkey PRIMARY KEY (id);

ALTER TABLE ONLY adjustments
    ADD CONSTRAINT adjustments_pkey PRIMARY KEY (id);

ALTER TABLE ONLY admin_sessions
    ADD CONSTRAINT admin_sessions_pkey PRIMARY KEY (digest);

ALTER TABLE ONLY api_keys
    ADD CONSTRAINT api_keys_digest_key UNIQUE (digest);

ALTER TABLE ONLY api_keys
    ADD CONSTRAINT api_keys_pkey PRIMARY KEY (id);

ALTER TABLE ONLY audit_log
    ADD CONSTRAINT audit_log_pkey PRIMARY KEY (id);

ALTER TABLE ONLY balances
    ADD CONSTRAINT balances_pkey PRIMARY KEY (account_id, currency);

ALTER TABLE ONLY bank_failures
    ADD CONSTRAINT bank_failures_pkey PRIMARY KEY (stripe_payout_id);

ALTER TABLE ONLY banks
    ADD CONSTRAINT banks_pkey PRIMARY KEY (account_id, fingerprint);

ALTER TABLE ONLY blocks
    ADD CONSTRAINT blocks_fingerprint_key UNIQUE (fingerprint);

ALTER TABLE ONLY blocks
    ADD CONSTRAINT blocks_pkey PRIMARY KEY (id);

ALTER TABLE ONLY call_windows
    ADD CONSTRAINT call_windows_pkey PRIMARY KEY (call_id, number);

ALTER TABLE ONLY call_windows
    ADD CONSTRAINT call_windows_stripe_intent_id_key UNIQUE (stripe_intent_id);

ALTER TABLE ONLY calls
    ADD CONSTRAINT calls_pkey PRIMARY KEY (id);

ALTER TABLE ONLY card_removals
    ADD CONSTRAINT card_removals_pkey PRIMARY KEY (payment_method_id);

ALTER TABLE ONLY card_setups
    ADD CONSTRAINT card_setups_pkey PRIMARY KEY (id);

ALTER TABLE ONLY cards
    ADD CONSTRAINT cards_pkey PRIMARY KEY (payment_method_id);

ALTER TABLE ONLY clock
    ADD CONSTRAINT clock_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY connected_accounts
    ADD CONSTRAINT connected_accounts_pkey PRIMARY KEY (account_id);

ALTER TABLE ONLY connected_accounts
    ADD CONSTRAINT connected_accounts_stripe_account_id_key UNIQUE (stripe_account_id);

ALTER TABLE ONLY customers
    ADD CONSTRAINT customers_id_key UNIQUE (id);

ALTER TABLE ONLY customers
    ADD CONSTRAINT customers_pkey PRIMARY KEY (external_id);

ALTER TABLE ONLY daily_earnings
    ADD CONSTRAINT daily_earnings_pkey PRIMARY KEY (account_id, currency, day);

ALTER TABLE ONLY deployment
    ADD CONSTRAINT deployment_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY disputes
    ADD CONSTRAINT disputes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY early_heartbeats
    ADD CONSTRAINT early_heartbeats_pkey PRIMARY KEY (call_id);

ALTER TABLE ONLY erasure_tasks
    ADD CONSTRAINT erasure_tasks_pkey PRIMARY KEY (id);

ALTER TABLE ONLY erasures
    ADD CONSTRAINT erasures_pkey PRIMARY KEY (account_id);

ALTER TABLE ONLY events
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY failed_cards
    ADD CONSTRAINT failed_cards_pkey PRIMARY KEY (sender);

ALTER TABLE ONLY findings
    ADD CONSTRAINT findings_pkey PRIMARY KEY (subject);

ALTER TABLE ONLY fraud_signals
    ADD CONSTRAINT fraud_signals_pkey PRIMARY KEY (stripe_id);

ALTER TABLE ONLY fraud_watch
    ADD CONSTRAINT fraud_watch_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY fraudulent_payments
    ADD CONSTRAINT fraudulent_payments_pkey PRIMARY KEY (payment_id);

ALTER TABLE ONLY history
    ADD CONSTRAINT history_pkey PRIMARY KEY (id, account_id, direction);

ALTER TABLE ONLY idempotency_keys
    ADD CONSTRAINT idempotency_keys_pkey PRIMARY KEY (caller, key);

ALTER TABLE ONLY invoice_files
    ADD CONSTRAINT invoice_files_pkey PRIMARY KEY (id);

ALTER TABLE ONLY invoice_gaps
    ADD CONSTRAINT invoice_gaps_pkey PRIMARY KEY (series, number);

ALTER TABLE ONLY invoice_series
    ADD CONSTRAINT invoice_series_pkey PRIMARY KEY (series);

ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_pkey PRIMARY KEY (id);

ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_series_number_key UNIQUE (series, number);

ALTER TABLE ONLY jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY ledger_entries
    ADD CONSTRAINT ledger_entries_pkey PRIMARY KEY (cause, leg);

ALTER TABLE ONLY ledger_summed
    ADD CONSTRAINT ledger_summed_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY ledger_totals
    ADD CONSTRAINT ledger_totals_pkey PRIMARY KEY (currency, at, book, flow);

ALTER TABLE ONLY list_counts
    ADD CONSTRAINT list_counts_pkey PRIMARY KEY (list, account_id, role, kind, status);

ALTER TABLE ONLY lost_holds
    ADD CONSTRAINT lost_holds_pkey PRIMARY KEY (call_id, stripe_intent_id);

ALTER TABLE ONLY offers
    ADD CONSTRAINT offers_pkey PRIMARY KEY (id);

ALTER TABLE ONLY partners
    ADD CONSTRAINT partners_pkey PRIMARY KEY (slug);

ALTER TABLE ONLY paused_queues
    ADD CONSTRAINT paused_queues_pkey PRIMARY KEY (queue);

ALTER TABLE ONLY payment_cards
    ADD CONSTRAINT payment_cards_pkey PRIMARY KEY (payment_id);

ALTER TABLE payment_shares
    ADD CONSTRAINT payment_shares_amount_check CHECK ((amount >= 0)) NOT VALID;

ALTER TABLE ONLY payment_shares
    ADD CONSTRAINT payment_shares_pkey PRIMARY KEY (payment_id, "position");

ALTER TABLE payments
    ADD CONSTRAINT payments_check3 CHECK (((settled_currency IS NULL) = (settled_amount IS NULL))) NOT VALID;

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_pkey PRIMARY KEY (id);

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_stripe_intent_id_key UNIQUE (stripe_intent_id);

ALTER TABLE ONLY payouts
    ADD CONSTRAINT payouts_pkey PRIMARY KEY (id);

ALTER TABLE ONLY payouts
    ADD CONSTRAINT payouts_stripe_payout_id_key UNIQUE (stripe_payout_id);

ALTER TABLE ONLY payouts
    ADD CONSTRAINT payouts_stripe_transfer_id_key UNIQUE (stripe_transfer_id);

ALTER TABLE ONLY products
    ADD CONSTRAINT products_pkey PRIMARY KEY (pay_for, pay_for_id);

ALTER TABLE ONLY provisional_payments
    ADD CONSTRAINT provisional_payments_pkey PRIMARY KEY (payment_id);

ALTER TABLE ONLY pulse
    ADD CONSTRAINT pulse_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY reconciliation
    ADD CONSTRAINT reconciliation_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY retired_webhook_secrets
    ADD CONSTRAINT retired_webhook_secrets_pkey PRIMARY KEY (rotation_id);

ALTER TABLE ONLY reversals
    ADD CONSTRAINT reversals_pkey PRIMARY KEY (id);

ALTER TABLE ONLY reversals
    ADD CONSTRAINT reversals_stripe_id_key UNIQUE (stripe_id);

ALTER TABLE ONLY reviews
    ADD CONSTRAINT reviews_pkey PRIMARY KEY (id);

ALTER TABLE ONLY stripe_customers
    ADD CONSTRAINT stripe_customers_account_id_key UNIQUE (account_id);

ALTER TABLE ONLY stripe_customers
    ADD CONSTRAINT stripe_customers_pkey PRIMARY KEY (id);

ALTER TABLE ONLY stripe_events
    ADD CONSTRAINT stripe_events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY suspensions
    ADD CONSTRAINT suspensions_pkey PRIMARY KEY (account_id);

ALTER TABLE ONLY unfinished_requests
    ADD CONSTRAINT unfinished_requests_pkey PRIMARY KEY (operation_id);

ALTER TABLE ONLY watched_intents
    ADD CONSTRAINT watched_intents_pkey PRIMARY KEY (stripe_id);

ALTER TABLE ONLY webhook_endpoints
    ADD CONSTRAINT webhook_endpoints_pkey PRIMARY KEY (id);

CREATE INDEX accounts_by_name ON accounts USING gin (trigrams(folded(name, email)) COLLATE "C");

CREATE INDEX adjustments_by_account ON adjustments USING btree (account_id);

CREATE INDEX aliases_by_account ON aliases USING btree (account_id);

CREATE INDEX audit_log_by_subject ON audit_log USING gin (about);

CREATE INDEX banks_by_fingerprint ON banks USING btree (fingerprint);

CREATE INDEX calls_by_guest ON calls USING btree (guest_id, id);

CREATE INDEX calls_by_host ON calls USING btree (host_id, id);

CREATE INDEX calls_by_name ON calls USING gin (trigrams(folded(guest_name, NULL::text)) COLLATE "C") WHERE (guest_name IS NOT NULL);

CREATE UNIQUE INDEX calls_by_reference ON calls USING btree (reference) WHERE (reference IS NOT NULL);

CREATE INDEX calls_by_status ON calls USING btree (status, id) WHERE (status <> 'completed'::call_status);

CREATE INDEX calls_by_time ON calls USING brin (created_at) WITH (autosummarize='on');

CREATE INDEX calls_live ON calls USING btree (id) WHERE (status = ANY (ARRAY['pending'::call_status, 'waiting'::call_status, 'active'::call_status, 'ending'::call_status]));

CREATE INDEX card_setups_by_age ON card_setups USING btree (created_at);

CREATE INDEX cards_by_account ON cards USING btree (account_id) WHERE (account_id IS NOT NULL);

CREATE INDEX cards_by_fingerprint ON cards USING btree (fingerprint);

CREATE INDEX erasure_tasks_by_account ON erasure_tasks USING btree (account_id, id);

CREATE UNIQUE INDEX events_by_position ON events USING btree ("position") WHERE ("position" IS NOT NULL);

CREATE INDEX events_by_type ON events USING btree (type, "position") WHERE ("position" IS NOT NULL);

CREATE INDEX events_unplaced ON events USING btree (written) WHERE ("position" IS NULL);

CREATE INDEX failed_cards_by_expiry ON failed_cards USING btree (expires_at);

CREATE INDEX fraud_signals_by_review ON fraud_signals USING btree (review_id);

CREATE INDEX fraud_signals_unread ON fraud_signals USING btree (stripe_id) WHERE (NOT is_read);

CREATE INDEX fraudulent_payments_by_earner ON fraudulent_payments USING gin (earners) WHERE (NOT is_forgiven);

CREATE INDEX history_by_account ON history USING btree (account_id, created_at, id, direction);

CREATE INDEX history_taxed ON history USING btree (account_id) WHERE (tax_amount <> 0);

CREATE INDEX history_unsettled ON history USING btree (account_id, created_at, id, direction) WHERE (status <> 'succeeded'::history_status);

CREATE INDEX idempotency_keys_by_age ON idempotency_keys USING btree (created_at);

CREATE INDEX idempotency_keys_by_operation ON idempotency_keys USING btree (operation_id);

CREATE INDEX invoices_by_date ON invoices USING btree (dated_at) INCLUDE (currency);

CREATE INDEX jobs_abandoned ON jobs USING btree (id) WHERE ((state = 'canceled'::job_state) AND (kind = ANY (ARRAY['book_stripe_fee'::text, 'correct_credit_note'::text, 'issue_invoice'::text, 'release_stray_hold'::text])));

CREATE INDEX jobs_by_kind ON jobs USING btree (kind, id) WHERE (state = ANY (ARRAY['succeeded'::job_state, 'canceled'::job_state]));

CREATE INDEX jobs_by_second_subject ON jobs USING btree (split_part(key, ':'::text, '-1'::integer)) WHERE ((state = ANY (ARRAY['succeeded'::job_state, 'canceled'::job_state])) AND (key ~~ '%:%:__________________________'::text));

CREATE INDEX jobs_by_subject ON jobs USING btree (split_part(key, ':'::text, 2)) WHERE ((state = ANY (ARRAY['succeeded'::job_state, 'canceled'::job_state])) AND (octet_length(split_part(key, ':'::text, 2)) = 26));

CREATE INDEX jobs_finished ON jobs USING btree (state, finished_at) WHERE (finished_at IS NOT NULL);

CREATE INDEX jobs_leased ON jobs USING btree (lease_until) WHERE (lease_until IS NOT NULL);

CREATE UNIQUE INDEX jobs_live_key ON jobs USING btree (key) WHERE (state = ANY (ARRAY['scheduled'::job_state, 'running'::job_state, 'failed'::job_state]));

CREATE INDEX jobs_waiting ON jobs USING btree (queue, run_at) WHERE ((state = 'scheduled'::job_state) AND (lease_until IS NULL));

CREATE INDEX ledger_entries_by_account ON ledger_entries USING btree (account_id, booked_at) WHERE (account_id IS NOT NULL);

CREATE INDEX ledger_entries_by_time ON ledger_entries USING brin (booked_at) WITH (autosummarize='on');

CREATE INDEX list_count_changes_by_list ON list_count_changes USING btree (list, account_id);

CREATE INDEX offers_by_buyer ON offers USING btree (buyer_id, id);

CREATE INDEX offers_by_seller ON offers USING btree (seller_id, id);

CREATE INDEX offers_by_status ON offers USING btree (status, id);

CREATE INDEX offers_by_time ON offers USING brin (created_at) WITH (autosummarize='on');

CREATE INDEX offers_open ON offers USING btree (id) WHERE ((closing IS NOT NULL) OR ((status = 'paid'::offer_status) AND (delivered_at IS NOT NULL)));

CREATE INDEX payment_cards_by_fingerprint ON payment_cards USING btree (fingerprint, payment_id);

CREATE INDEX payment_shares_by_age ON payment_shares USING btree (account_id, booked_at) WHERE (account_id IS NOT NULL);

CREATE INDEX payments_by_customer ON payments USING btree (external_customer_id) WHERE (external_customer_id IS NOT NULL);

CREATE INDEX payments_by_external_id ON payments USING btree (external_id) WHERE (external_id IS NOT NULL);

CREATE INDEX payments_by_kind ON payments USING btree (kind, id) WHERE (kind <> 'capture'::payment_kind);

CREATE INDEX payments_by_name ON payments USING gin (trigrams(folded(payer_name, payer_email)) COLLATE "C") WHERE ((kind <> 'capture'::payment_kind) OR (payer_id IS NULL));

CREATE UNIQUE INDEX payments_by_offer ON payments USING btree (pay_for_id) WHERE ((pay_for = 'offer'::pay_for) AND (status <> 'canceled'::payment_status));

CREATE INDEX payments_by_payer ON payments USING btree (payer_id, created_at) WHERE (payer_id IS NOT NULL);

CREATE UNIQUE INDEX payments_by_proof ON payments USING btree (proof_code) WHERE (proof_code IS NOT NULL);

CREATE INDEX payments_by_seller ON payments USING btree (seller_id, created_at) WHERE (seller_id IS NOT NULL);

CREATE INDEX payments_by_status ON payments USING btree (status, id) WHERE (status <> 'succeeded'::payment_status);

CREATE INDEX payments_by_time ON payments USING brin (created_at) WITH (autosummarize='on');

CREATE UNIQUE INDEX payments_by_window ON payments USING btree (call_id, window_number) WHERE (call_id IS NOT NULL);

CREATE INDEX payments_unpaid ON payments USING btree (id) WHERE (status = ANY (ARRAY['created'::payment_status, 'processing'::payment_status, 'failed'::payment_status]));

CREATE INDEX payouts_advances ON payouts USING btree (account_id) WHERE (kind = 'advance'::payout_kind);

CREATE INDEX payouts_by_account ON payouts USING btree (account_id, created_at, id);

CREATE INDEX payouts_by_account_and_id ON payouts USING btree (account_id, id);

CREATE INDEX payouts_by_destination ON payouts USING btree (stripe_account_id, created_at);

CREATE INDEX payouts_by_run ON payouts USING btree (run_id, account_id) WHERE (run_id IS NOT NULL);

CREATE INDEX payouts_by_status ON payouts USING btree (status, id) WHERE (status <> 'paid'::payout_status);

CREATE INDEX payouts_by_time ON payouts USING brin (created_at) WITH (autosummarize='on');

CREATE INDEX payouts_open ON payouts USING btree (account_id) WHERE (status = ANY (ARRAY['pending'::payout_status, 'in_transit'::payout_status]));

CREATE INDEX payouts_waiting ON payouts USING btree (currency, created_at, id) WHERE ((waiting_since IS NOT NULL) AND (status = 'pending'::payout_status) AND (stripe_transfer_id IS NULL));

CREATE INDEX reversals_by_call ON reversals USING btree (call_id) WHERE (call_id IS NOT NULL);

CREATE INDEX reversals_by_payer ON reversals USING btree (paid_by, created_at) WHERE ((kind = 'refund'::reversal_kind) AND (stripe_id IS NOT NULL));

CREATE INDEX reversals_by_payment ON reversals USING btree (payment_id);

CREATE INDEX reversals_by_request ON reversals USING btree (asked_in) WHERE (asked_in IS NOT NULL);

CREATE INDEX reversals_by_seller ON reversals USING btree (sold_by, created_at) WHERE ((kind = 'refund'::reversal_kind) AND (stripe_id IS NOT NULL));

CREATE INDEX reversals_disputed ON reversals USING btree (id) WHERE (kind = 'dispute'::reversal_kind);

CREATE INDEX reviews_by_account ON reviews USING btree (account_id);

CREATE INDEX reviews_by_earner ON reviews USING gin (earners) WHERE (status = 'open'::text);

CREATE INDEX reviews_by_payer ON reviews USING btree (payer_id) WHERE (payer_id IS NOT NULL);

CREATE INDEX reviews_by_status ON reviews USING btree (status, id);

CREATE INDEX reviews_by_subject ON reviews USING btree (subject_id);

CREATE UNIQUE INDEX reviews_one_open ON reviews USING btree (subject_id) WHERE (status = 'open'::text);

CREATE INDEX stripe_customers_by_name ON stripe_customers USING gin (trigrams(folded(email, NULL::text)) COLLATE "C") WHERE (account_id IS NOT NULL);

CREATE INDEX stripe_events_by_age ON stripe_events USING btree (received_at);

CREATE INDEX unfinished_requests_by_digest ON unfinished_requests USING btree (digest);

CREATE INDEX watched_intents_by_age ON watched_intents USING btree (created_at);

CREATE INDEX watched_intents_by_sender ON watched_intents USING btree (sender);

CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OF id, at, admin_id, action, request_id, about OR TRUNCATE ON audit_log FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OF id, series, number, path, content OR TRUNCATE ON invoices FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_entries FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER count_added AFTER INSERT ON calls REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_calls();

CREATE TRIGGER count_added AFTER INSERT ON history REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_history();

CREATE TRIGGER count_added AFTER INSERT ON invoices REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_invoices();

CREATE TRIGGER count_added AFTER INSERT ON jobs REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_jobs();

CREATE TRIGGER count_added AFTER INSERT ON offers REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_offers();

CREATE TRIGGER count_added AFTER INSERT ON payments REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_payments();

CREATE TRIGGER count_added AFTER INSERT ON payouts REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_payouts();

CREATE TRIGGER count_completed AFTER UPDATE ON invoices REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_invoices();

CREATE TRIGGER count_invoiced AFTER INSERT ON history REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_invoiced_history();

CREATE TRIGGER count_moved AFTER UPDATE OF status, currency ON calls FOR EACH ROW WHEN (((old.status <> new.status) OR (old.currency <> new.currency))) EXECUTE FUNCTION count_calls();

CREATE TRIGGER count_moved AFTER UPDATE OF status, currency ON history FOR EACH ROW WHEN (((old.status <> new.status) OR (old.currency <> new.currency))) EXECUTE FUNCTION count_history();

CREATE TRIGGER count_moved AFTER UPDATE ON jobs REFERENCING OLD TABLE AS removed NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION count_jobs();

CREATE TRIGGER count_moved AFTER UPDATE OF status, currency ON offers FOR EACH ROW WHEN (((old.status <> new.status) OR (old.currency <> new.currency))) EXECUTE FUNCTION count_offers();

CREATE TRIGGER count_moved AFTER UPDATE OF status, currency ON payouts FOR EACH ROW WHEN (((old.status <> new.status) OR (old.currency <> new.currency))) EXECUTE FUNCTION count_payouts();

CREATE TRIGGER count_removed AFTER DELETE ON jobs REFERENCING OLD TABLE AS removed FOR EACH STATEMENT EXECUTE FUNCTION count_jobs();

CREATE TRIGGER erasable_only BEFORE UPDATE OF details, reason ON audit_log FOR EACH STATEMENT WHEN ((current_setting('holdfast.erasing'::text, true) IS DISTINCT FROM 'on'::text)) EXECUTE FUNCTION refuse_change();

CREATE TRIGGER ledger_accept AFTER INSERT ON ledger_entries REFERENCING NEW TABLE AS posted FOR EACH STATEMENT EXECUTE FUNCTION ledger_accept();

CREATE TRIGGER name_parties BEFORE INSERT ON reversals FOR EACH ROW EXECUTE FUNCTION name_parties();

CREATE TRIGGER note_replaced AFTER UPDATE OF name, email, tax_id ON accounts FOR EACH ROW WHEN ((current_setting('holdfast.erasing'::text, true) IS DISTINCT FROM 'on'::text)) EXECUTE FUNCTION note_replaced_details();

CREATE TRIGGER note_replaced AFTER UPDATE OF account_id, email ON stripe_customers FOR EACH ROW WHEN (((old.account_id IS NOT NULL) AND (current_setting('holdfast.erasing'::text, true) IS DISTINCT FROM 'on'::text))) EXECUTE FUNCTION note_replaced_customer();

CREATE TRIGGER one_key_per_transfer BEFORE UPDATE OF transfer_sent_at ON payouts FOR EACH ROW WHEN (((old.sendings > 0) AND (new.sendings = old.sendings) AND (new.transfer_sent_at IS NOT NULL))) EXECUTE FUNCTION refuse_second_key();

CREATE TRIGGER refund_fails BEFORE UPDATE OF status ON reversals FOR EACH ROW WHEN (((new.kind = 'refund'::reversal_kind) AND (new.status = 'failed'::reversal_status) AND (old.status <> 'failed'::reversal_status))) EXECUTE FUNCTION note_what_was_meant();

ALTER TABLE ONLY adjustments
    ADD CONSTRAINT adjustments_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY balances
    ADD CONSTRAINT balances_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY call_windows
    ADD CONSTRAINT call_windows_call_id_fkey FOREIGN KEY (call_id) REFERENCES calls(id);

ALTER TABLE ONLY calls
    ADD CONSTRAINT calls_guest_id_fkey FOREIGN KEY (guest_id) REFERENCES accounts(id);

ALTER TABLE ONLY calls
    ADD CONSTRAINT calls_host_id_fkey FOREIGN KEY (host_id) REFERENCES accounts(id);

ALTER TABLE ONLY connected_accounts
    ADD CONSTRAINT connected_accounts_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY disputes
    ADD CONSTRAINT disputes_id_fkey FOREIGN KEY (id) REFERENCES reversals(id);

ALTER TABLE ONLY erasure_tasks
    ADD CONSTRAINT erasure_tasks_account_id_fkey FOREIGN KEY (account_id) REFERENCES erasures(account_id);

ALTER TABLE ONLY erasures
    ADD CONSTRAINT erasures_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY fraud_signals
    ADD CONSTRAINT fraud_signals_review_id_fkey FOREIGN KEY (review_id) REFERENCES reviews(id);

ALTER TABLE ONLY invoice_files
    ADD CONSTRAINT invoice_files_id_fkey FOREIGN KEY (id) REFERENCES invoices(id);

ALTER TABLE ONLY invoice_gaps
    ADD CONSTRAINT invoice_gaps_series_fkey FOREIGN KEY (series) REFERENCES invoice_series(series);

ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_series_fkey FOREIGN KEY (series) REFERENCES invoice_series(series);

ALTER TABLE ONLY ledger_entries
    ADD CONSTRAINT ledger_entries_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY offers
    ADD CONSTRAINT offers_buyer_id_fkey FOREIGN KEY (buyer_id) REFERENCES accounts(id);

ALTER TABLE ONLY offers
    ADD CONSTRAINT offers_seller_id_fkey FOREIGN KEY (seller_id) REFERENCES accounts(id);

ALTER TABLE ONLY partners
    ADD CONSTRAINT partners_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY payment_shares
    ADD CONSTRAINT payment_shares_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY payment_shares
    ADD CONSTRAINT payment_shares_payment_id_fkey FOREIGN KEY (payment_id) REFERENCES payments(id);

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_call_id_window_number_fkey FOREIGN KEY (call_id, window_number) REFERENCES call_windows(call_id, number);

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_external_customer_id_fkey FOREIGN KEY (external_customer_id) REFERENCES customers(external_id);

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_payer_id_fkey FOREIGN KEY (payer_id) REFERENCES accounts(id);

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_seller_id_fkey FOREIGN KEY (seller_id) REFERENCES accounts(id);

ALTER TABLE ONLY payouts
    ADD CONSTRAINT payouts_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);

ALTER TABLE ONLY products
    ADD CONSTRAINT products_seller_id_fkey FOREIGN KEY (seller_id) REFERENCES accounts(id);

ALTER TABLE ONLY retired_webhook_secrets
    ADD CONSTRAINT retired_webhook_secrets_endpoint_id_fkey FOREIGN KEY (endpoint_id) REFERENCES webhook_endpoints(id) ON DELETE CASCADE;

ALTER TABLE ONLY reversals
    ADD CONSTRAINT reversals_payment_id_fkey FOREIGN KEY (payment_id) REFERENCES payments(id);

ALTER TABLE ONLY stripe_customers
    ADD CONSTRAINT stripe_customers_account_id_fkey FOREIGN KEY (account_id) REFERENCES accounts(id);
