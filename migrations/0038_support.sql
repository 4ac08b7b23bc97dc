ALTER TABLE api_keys DROP CONSTRAINT api_keys_role_check, ADD CHECK (role IN ('service', 'admin', 'support'));

ALTER TABLE audit_log
    ADD reason text,
    -- The ids that it names, and those of the people and records behind them.
    ADD about text[] NOT NULL DEFAULT '{}';
CREATE INDEX audit_log_by_subject ON audit_log USING gin (about);

CREATE FUNCTION related_ids(given text[]) RETURNS text[] LANGUAGE sql STABLE RETURN ARRAY(
    SELECT DISTINCT id FROM (
        SELECT unnest(given) COLLATE "C" AS id
        UNION ALL SELECT unnest(ARRAY[id, payer_id, seller_id, call_id, CASE pay_for WHEN 'offer' THEN pay_for_id END]) FROM payments
            WHERE id = ANY(given || ARRAY(SELECT payment_id FROM reversals WHERE id = ANY(given))) OR stripe_intent_id = ANY(given)
        UNION ALL SELECT unnest(ARRAY[host_id, guest_id]) FROM calls WHERE id = ANY(given)
        UNION ALL SELECT unnest(ARRAY[buyer_id, seller_id]) FROM offers WHERE id = ANY(given)
        UNION ALL SELECT account_id FROM payouts WHERE id = ANY(given)
    ) AS related WHERE id IS NOT NULL
);
