-- From then on no token fills in its name or address.
ALTER TABLE accounts ADD erased_at timestamptz;

-- Erasures whose Stripe customers and files are still to be deleted.
CREATE TABLE erasures (
    account_id text COLLATE "C" PRIMARY KEY REFERENCES accounts,
    customers text[] NOT NULL
);

-- An erasure may take a name out of what an admin sent. Who did what, and when, still never changes.
DROP TRIGGER append_only ON audit_log;
CREATE TRIGGER append_only BEFORE UPDATE OF id, at, admin_id, action, request_id, about OR DELETE OR TRUNCATE ON audit_log
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER erasable_only BEFORE UPDATE OF details, reason ON audit_log
    FOR EACH STATEMENT WHEN (current_setting('holdfast.erasing', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION refuse_change();
