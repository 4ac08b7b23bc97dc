-- A refund of a call whose payer has yet to be told. Those that are made together share one e-mail.
ALTER TABLE reversals ADD is_untold boolean NOT NULL DEFAULT false;

-- The id of the invoice that corrects a refund's credit note, and the other way round: a ULID with its random part inverted.
CREATE FUNCTION counterpart(id text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN left(id, 10) || translate(right(id, 16), '0123456789ABCDEFGHJKMNPQRSTVWXYZ', 'ZYXWVTSRQPNMKJHGFEDCBA9876543210');
