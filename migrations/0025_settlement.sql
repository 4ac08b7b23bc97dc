ALTER TYPE book ADD VALUE 'exchange';

-- Where Stripe converted the charge. Its shares, and what reversals take from them, are then in this currency.
ALTER TABLE payments ADD settled_currency text, ADD settled_amount bigint,
    ADD CHECK ((settled_currency IS NULL) = (settled_amount IS NULL)) NOT VALID;
-- At the charge's rate.
ALTER TABLE reversals ADD settled_amount bigint;

-- A share of one minor unit may convert to nothing.
ALTER TABLE payment_shares DROP CONSTRAINT payment_shares_amount_check, ADD CHECK (amount >= 0) NOT VALID;
