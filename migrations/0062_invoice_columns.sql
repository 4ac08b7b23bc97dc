-- What an invoice is listed by. After a restore a file's record can be back before its payment is, and then these are
-- filled in later. Its number and its words still never change.
ALTER TABLE invoices ADD payment_id text COLLATE "C", ADD call_id text COLLATE "C", ADD currency text, ADD amount bigint,
    ADD dated_at timestamptz;

DROP TRIGGER append_only ON invoices;
CREATE TRIGGER append_only BEFORE UPDATE OF id, series, number, path, content OR DELETE OR TRUNCATE ON invoices
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Those columns, from the payment or the refund. A credit note has its refund's id, and its correction the counterpart.
CREATE FUNCTION invoice_subject(invoice text, series text)
RETURNS TABLE (payment_id text, call_id text, currency text, amount bigint, dated_at timestamptz) LANGUAGE sql STABLE AS $$
    SELECT payments.id, payments.call_id, payments.currency,
           coalesce(refund.amount, payments.amount) * CASE series WHEN 'CN' THEN -1 ELSE 1 END, coalesce(refund.created_at, paid_at)
    FROM (SELECT) AS one
    LEFT JOIN reversals AS refund ON refund.id = CASE series WHEN 'CN' THEN invoice ELSE counterpart(invoice) END
    JOIN payments ON payments.id = coalesce(refund.payment_id, invoice)
    WHERE paid_at IS NOT NULL
$$;

UPDATE invoices SET (payment_id, call_id, currency, amount, dated_at) = (SELECT * FROM invoice_subject(id, series));

CREATE INDEX invoices_by_date ON invoices (dated_at) INCLUDE (currency);
DROP INDEX payments_by_time_paid, reversals_by_time;

CREATE VIEW listed_invoices AS
SELECT id, series, number, payment_id, call_id, currency, amount, dated_at FROM invoices WHERE dated_at IS NOT NULL;

-- An account's invoices are those of the rows of its history. Whoever buys from themselves has two rows, and one invoice.
CREATE VIEW account_invoices AS
SELECT own.account_id, own.created_at, invoice.*
FROM history AS own JOIN listed_invoices AS invoice ON invoice.id IN (own.id, counterpart(own.id))
WHERE direction = 'paid' OR (SELECT 1 FROM history WHERE id = own.id AND account_id = own.account_id AND direction = 'paid') IS NULL;

-- Either an invoice or a row of history may be written first, and the second counts the pair. Their writers hold the
-- payment's lock, so one sees the other.
CREATE FUNCTION count_invoices() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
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

CREATE FUNCTION count_invoiced_history() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
    INSERT INTO list_count_changes
    SELECT 'invoices', account_id, 'both', currency, '', 1
    FROM (SELECT added.id, account_id, invoice.currency, count(*) AS rows
          FROM added JOIN listed_invoices AS invoice ON invoice.id IN (added.id, counterpart(added.id))
          GROUP BY added.id, account_id, invoice.id, invoice.currency) AS pairs
    WHERE rows = (SELECT count(*) FROM history WHERE id = pairs.id AND account_id = pairs.account_id);
    RETURN NULL;
END $$;

CREATE TRIGGER count_added AFTER INSERT ON invoices REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION count_invoices();
CREATE TRIGGER count_completed AFTER UPDATE ON invoices REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION count_invoices();
CREATE TRIGGER count_invoiced AFTER INSERT ON history REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION count_invoiced_history();

DELETE FROM list_count_changes WHERE list = 'invoices';
DELETE FROM list_counts WHERE list = 'invoices';
INSERT INTO list_counts
SELECT 'invoices', '', 'anyone'::list_role, currency, '', count(*) FROM listed_invoices GROUP BY currency
UNION ALL SELECT 'invoices', account_id, 'both', currency, '', count(*) FROM account_invoices GROUP BY account_id, currency;
