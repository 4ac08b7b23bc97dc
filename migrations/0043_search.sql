-- Search by a part of a name, on indexes that need no extension: pg_trgm is not every role's to create.

-- ICU knows the cases of every script, whatever the database's locale is.
DO $$
BEGIN
    EXECUTE format(
        'CREATE FUNCTION folded(a text, b text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
         RETURN translate(lower((coalesce(a, '''') || coalesce(chr(10) || b, '''')) COLLATE %I), %L, %L)',
        CASE WHEN getdatabaseencoding() = 'UTF8' AND to_regcollation('"und-x-icu"') IS NOT NULL THEN 'und-x-icu' ELSE 'default' END,
        -- A sigma at the end of a search may be in the middle of a name.
        CASE getdatabaseencoding() WHEN 'UTF8' THEN convert_from('\xcf82', 'UTF8') ELSE '' END,
        CASE getdatabaseencoding() WHEN 'UTF8' THEN convert_from('\xcf83', 'UTF8') ELSE '' END);
END $$;

CREATE FUNCTION trigrams(words text) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE COST 1000
RETURN ARRAY(SELECT substr(words, start, 3) FROM generate_series(1, length(words) - 2) AS start);

CREATE INDEX accounts_by_name ON accounts USING gin ((trigrams(folded(name, email))) COLLATE "C");
CREATE INDEX stripe_customers_by_name ON stripe_customers USING gin ((trigrams(folded(email, NULL))) COLLATE "C")
    WHERE account_id IS NOT NULL;
CREATE INDEX calls_by_name ON calls USING gin ((trigrams(folded(guest_name, NULL))) COLLATE "C") WHERE guest_name IS NOT NULL;
-- A call's captures only repeat its guest, unless that has no account.
CREATE INDEX payments_by_name ON payments USING gin ((trigrams(folded(payer_name, payer_email))) COLLATE "C")
    WHERE kind <> 'capture' OR payer_id IS NULL;
CREATE INDEX payments_by_external_id ON payments (external_id) WHERE external_id IS NOT NULL;
CREATE INDEX payments_by_customer ON payments (external_customer_id) WHERE external_customer_id IS NOT NULL;

-- Whoever is called so: their account, or else their call or payment. It may name one several times.
CREATE FUNCTION find_named(part text, most integer) RETURNS TABLE (kind text, id text) LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET jit = off AS $$
#variable_conflict use_column
DECLARE
    wanted text COLLATE "C" := folded(part, NULL);
    grams text[] COLLATE "C" := trigrams(wanted);
-- What many share, such as a mail domain, fills a page sooner than the index can list them all.
    page text[] := ARRAY(SELECT id FROM (SELECT id, name, email FROM accounts LIMIT 2000) AS sample
                         WHERE strpos(folded(name, email) COLLATE "C", wanted) > 0 LIMIT 100);
BEGIN
    IF cardinality(page) = 100 THEN
        RETURN QUERY SELECT 'account', unnest(page);
        RETURN;
    END IF;
    IF grams = '{}' THEN
        RETURN QUERY SELECT 'account', id FROM accounts WHERE strpos(folded(name, email) COLLATE "C", wanted) > 0 LIMIT most;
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
