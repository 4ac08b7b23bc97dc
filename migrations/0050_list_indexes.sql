-- So that the first page of a list reads only that page. What nearly every row is, the primary key finds.
CREATE INDEX calls_by_status ON calls (status, id) WHERE status <> 'completed';
ALTER INDEX calls_by_time SET (autosummarize = on);

CREATE INDEX offers_by_status ON offers (status, id);
CREATE INDEX offers_by_time ON offers USING brin (created_at) WITH (autosummarize = on);

CREATE INDEX payouts_by_account_and_id ON payouts (account_id, id);
CREATE INDEX payouts_by_status ON payouts (status, id) WHERE status <> 'paid';
CREATE INDEX payouts_by_time ON payouts USING brin (created_at) WITH (autosummarize = on);

CREATE INDEX payments_by_kind ON payments (kind, id) WHERE kind <> 'capture';
CREATE INDEX payments_by_status ON payments (status, id) WHERE status <> 'succeeded';
CREATE INDEX payments_by_time ON payments USING brin (created_at) WITH (autosummarize = on);

-- Jobs that are over, by their kind, and by the id that their subject begins or ends with.
CREATE INDEX jobs_by_kind ON jobs (kind, id) WHERE state IN ('succeeded', 'canceled');
CREATE INDEX jobs_by_subject ON jobs (split_part(key, ':', 2))
WHERE state IN ('succeeded', 'canceled') AND octet_length(split_part(key, ':', 2)) = 26;
CREATE INDEX jobs_by_second_subject ON jobs (split_part(key, ':', -1))
WHERE state IN ('succeeded', 'canceled') AND key LIKE '%:%:__________________________';

-- A refund is listed with the payments of its payment's parties, which never change.
ALTER TABLE reversals ADD paid_by text COLLATE "C", ADD sold_by text COLLATE "C";

CREATE FUNCTION name_parties() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    SELECT payer_id, seller_id INTO NEW.paid_by, NEW.sold_by FROM payments WHERE id = NEW.payment_id;
    RETURN NEW;
END $$;

CREATE TRIGGER name_parties BEFORE INSERT ON reversals FOR EACH ROW EXECUTE FUNCTION name_parties();
UPDATE reversals SET paid_by = payer_id, sold_by = seller_id FROM payments WHERE payments.id = payment_id;
CREATE INDEX reversals_by_payer ON reversals (paid_by, created_at) WHERE kind = 'refund' AND stripe_id IS NOT NULL;
CREATE INDEX reversals_by_seller ON reversals (sold_by, created_at) WHERE kind = 'refund' AND stripe_id IS NOT NULL;
