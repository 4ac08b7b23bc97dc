-- A search for one or two letters has no trigram, and reads every account. Most are written in ASCII, which
-- folds several times faster without ICU.
CREATE OR REPLACE FUNCTION find_named(part text, most integer) RETURNS TABLE (kind text, id text) LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET jit = off AS $$
#variable_conflict use_column
DECLARE
    wanted text COLLATE "C" := folded(part, NULL);
    grams text[] COLLATE "C" := trigrams(wanted);
    can_tell_ascii boolean := getdatabaseencoding() = 'UTF8' AND folded('I', NULL) = 'i';
-- What many share, such as a mail domain, fills a page sooner than the index can list them all.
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
