-- An account's invoices are those that share an id with a row of its history, and either may be written first.
-- Whichever comes second counts the pair. An earner's row of a purchase or a refund can be written just as its
-- invoice is, when an escrow is released. There both lock the payment before they look, so one sees the other.

CREATE FUNCTION lock_invoiced_payments(ids text[]) RETURNS void LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    PERFORM FROM unnest(ids) AS invoice
        JOIN payments ON id = coalesce((SELECT payment_id FROM reversals WHERE id IN (invoice, counterpart(invoice))), invoice)
        WHERE kind <> 'capture' OR id <> invoice FOR SHARE OF payments;
END $$;

CREATE FUNCTION tally_invoices() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    PERFORM lock_invoiced_payments(ARRAY(SELECT id FROM added));
    WITH priced AS (SELECT id, coalesce((SELECT currency FROM payments WHERE id = added.id), (
        SELECT currency FROM reversals JOIN payments ON payments.id = payment_id
        WHERE reversals.id IN (added.id, counterpart(added.id)))) AS currency FROM added)
    INSERT INTO tally_changes
    SELECT 'invoices', '', 'anyone'::tally_role, currency, '', count(*) FROM priced WHERE currency IS NOT NULL GROUP BY currency
    UNION ALL SELECT 'invoices', account_id, 'both', priced.currency, '', count(DISTINCT id)
    FROM priced JOIN history USING (id) GROUP BY account_id, priced.currency;
    RETURN NULL;
END $$;

CREATE FUNCTION tally_invoiced_history() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    PERFORM FROM added JOIN payments ON payments.id = payment_id
        WHERE direction = 'earned' AND type IN ('purchase', 'refund') FOR NO KEY UPDATE OF payments;
    INSERT INTO tally_changes
    SELECT 'invoices', account_id, 'both', (SELECT currency FROM payments WHERE id = payment_id), '', 1
    FROM (SELECT id, account_id, payment_id, count(*) AS rows FROM added JOIN invoices USING (id) GROUP BY 1, 2, 3) AS pairs
    -- Whoever buys from themselves has two rows, and one invoice.
    WHERE rows = (SELECT count(*) FROM history WHERE id = pairs.id AND account_id = pairs.account_id);
    RETURN NULL;
END $$;

-- After a restore, the record of a file can be back before its payment or refund is. It is listed from then on.
CREATE FUNCTION tally_invoiced_subjects() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    IF TG_TABLE_NAME = 'payments' THEN
        INSERT INTO tally_changes SELECT 'invoices', '', 'anyone', currency, '', 1 FROM added JOIN invoices USING (id);
    ELSE
        INSERT INTO tally_changes SELECT 'invoices', '', 'anyone', (SELECT currency FROM payments WHERE id = payment_id), '', 1
        FROM added JOIN invoices ON invoices.id IN (added.id, counterpart(added.id));
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER tally_invoiced AFTER INSERT ON payments REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION tally_invoiced_subjects();
CREATE TRIGGER tally_invoiced AFTER INSERT ON reversals REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION tally_invoiced_subjects();
CREATE TRIGGER tally_added AFTER INSERT ON invoices REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION tally_invoices();
CREATE TRIGGER tally_invoiced AFTER INSERT ON history REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION tally_invoiced_history();

WITH priced AS (
    SELECT id, currency FROM invoices JOIN payments USING (id)
    UNION ALL SELECT invoices.id, currency FROM reversals JOIN payments ON payments.id = payment_id
        JOIN invoices ON invoices.id IN (reversals.id, counterpart(reversals.id)))
INSERT INTO tallies
SELECT 'invoices', '', 'anyone'::tally_role, currency, '', count(*) FROM priced GROUP BY currency
UNION ALL SELECT 'invoices', account_id, 'both', priced.currency, '', count(DISTINCT id)
FROM priced JOIN history USING (id) GROUP BY account_id, priced.currency;

-- Invoices are dated by their payments and refunds.
CREATE INDEX payments_by_time_paid ON payments USING brin (paid_at) WITH (autosummarize = on);
CREATE INDEX reversals_by_time ON reversals USING brin (created_at) WITH (autosummarize = on);
