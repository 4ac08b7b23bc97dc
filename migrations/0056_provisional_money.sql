-- The tax that it took back, in the currency charged. Earlier releases worked that out from `taken`.
ALTER TABLE reversals ADD tax bigint;

-- Paid payments whose balance transaction is not booked yet, so Stripe may still settle them in another currency.
CREATE TABLE provisional_payments (payment_id text COLLATE "C" PRIMARY KEY);
INSERT INTO provisional_payments SELECT DISTINCT args ->> 'payment' FROM jobs
WHERE key > 'book_stripe_fee:' AND key < 'book_stripe_fee;' AND state IN ('scheduled', 'running', 'failed');

-- That of the platform's account at Stripe. A charge in it is never converted.
ALTER TABLE deployment ADD default_currency text;
