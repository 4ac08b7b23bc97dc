-- What a person went by besides their account's present details, kept only so that an erasure finds it.
CREATE TYPE alias_kind AS ENUM ('name', 'email', 'tax_id', 'customer');
CREATE TABLE aliases (
    account_id text COLLATE "C" NOT NULL,
    kind alias_kind NOT NULL,
    value text NOT NULL
);
CREATE INDEX aliases_by_account ON aliases (account_id);

CREATE FUNCTION note_alias(account text, of_kind alias_kind, alias text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF alias <> '' AND NOT EXISTS (SELECT FROM aliases WHERE account_id = account COLLATE "C" AND kind = of_kind AND value = alias) THEN
        INSERT INTO aliases VALUES (account, of_kind, alias);
    END IF;
END $$;

-- Triggers, so that no way of changing a detail can forget the old one.
CREATE FUNCTION note_replaced_details() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM note_alias(OLD.id, 'name', nullif(OLD.name, NEW.name)),
            note_alias(OLD.id, 'email', nullif(OLD.email, NEW.email)),
            note_alias(OLD.id, 'tax_id', nullif(OLD.tax_id, NEW.tax_id));
    RETURN NULL;
END $$;
CREATE TRIGGER note_replaced AFTER UPDATE OF name, email, tax_id ON accounts FOR EACH ROW
    WHEN (current_setting('holdfast.erasing', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION note_replaced_details();

CREATE FUNCTION note_replaced_customer() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM note_alias(OLD.account_id, 'email', nullif(OLD.email, NEW.email));
    PERFORM note_alias(OLD.account_id, 'customer', OLD.id) WHERE NEW.account_id IS DISTINCT FROM OLD.account_id;
    RETURN NULL;
END $$;
CREATE TRIGGER note_replaced AFTER UPDATE OF account_id, email ON stripe_customers FOR EACH ROW
    WHEN (OLD.account_id IS NOT NULL AND current_setting('holdfast.erasing', true) IS DISTINCT FROM 'on')
    EXECUTE FUNCTION note_replaced_customer();

-- What an erasure has yet to look at in Stripe. The reference keeps an earlier release from finishing it meanwhile.
CREATE TYPE erasure_target AS ENUM ('intent', 'intents_of_customer', 'refund', 'transfer', 'customers_at_address');
CREATE TABLE erasure_tasks (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    account_id text COLLATE "C" NOT NULL REFERENCES erasures,
    target erasure_target NOT NULL,
    subject text COLLATE "C" NOT NULL
);
CREATE INDEX erasure_tasks_by_account ON erasure_tasks (account_id, id);

-- An idempotency key that names an erased person is kept as a digest, so that a repeat still has one effect.
CREATE FUNCTION erased_key(key text) RETURNS text LANGUAGE sql STABLE
RETURN 'erased:' || encode(sha256(convert_to(key, 'UTF8')), 'hex');

CREATE FUNCTION stored_key(of_caller text, given text) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF EXISTS (SELECT FROM idempotency_keys WHERE caller = of_caller AND key = erased_key(given))
       AND NOT EXISTS (SELECT FROM idempotency_keys WHERE caller = of_caller AND key = given) THEN
        RETURN erased_key(given);
    END IF;
    RETURN given;
END $$;

-- Text of the audit log without proofs of purchase, and without the tax ids of the accounts that it is about.
CREATE FUNCTION shown_to_support(words text, about text[]) RETURNS text LANGUAGE plpgsql STABLE STRICT AS $$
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
