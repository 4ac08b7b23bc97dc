CREATE TABLE deployment (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    -- On everything that is made at Stripe.
    id text NOT NULL
);

-- From the time of the first migration, so that a backup from before this one gets the same id.
DO $$
DECLARE
    born timestamptz := now();
BEGIN
    IF to_regclass('_sqlx_migrations') IS NOT NULL THEN
        born := (SELECT installed_on FROM _sqlx_migrations WHERE version = 1);
    END IF;
    INSERT INTO deployment (id) VALUES ('hf_' || left(md5(extract(epoch FROM born)::text), 20));
END $$;

-- Fixed before the capture, which carries it to Stripe.
ALTER TABLE call_windows ADD payment_id text COLLATE "C";

CREATE INDEX idempotency_keys_by_operation ON idempotency_keys (operation_id);
