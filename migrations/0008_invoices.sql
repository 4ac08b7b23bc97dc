-- A sequence would leave a gap for every rollback. A row that is locked until commit does not.
CREATE TABLE invoice_series (
    series text PRIMARY KEY,
    last_number bigint NOT NULL DEFAULT 0
);
INSERT INTO invoice_series (series) VALUES ('INV'), ('CN');

CREATE TABLE invoices (
    -- The payment's id, or for a credit note the refund's.
    id text COLLATE "C" PRIMARY KEY,
    series text NOT NULL REFERENCES invoice_series,
    number bigint NOT NULL CHECK (number > 0),
    path text NOT NULL,
    -- Every word that is printed on it.
    content jsonb NOT NULL,
    UNIQUE (series, number)
);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON invoices
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The invoices whose PDF is in storage.
CREATE TABLE invoice_files (id text COLLATE "C" PRIMARY KEY REFERENCES invoices);
