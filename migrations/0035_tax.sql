ALTER TYPE book ADD VALUE 'tax';

-- Its `rate_bps` and its `name`. Prices include it.
ALTER TABLE calls ADD tax jsonb;
ALTER TABLE products ADD tax jsonb;
ALTER TABLE offers ADD tax jsonb;
ALTER TABLE payments ADD tax jsonb;

ALTER TABLE history ADD tax_amount bigint NOT NULL DEFAULT 0;
CREATE INDEX history_taxed ON history (account_id) WHERE tax_amount <> 0;
