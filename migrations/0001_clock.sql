-- Billing time comes from the database, so hosts with skewed clocks still agree on what is due.
-- Only the sandbox ever changes this row.
CREATE TABLE clock (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    shift interval NOT NULL DEFAULT '0',
    frozen_at timestamptz
);
INSERT INTO clock DEFAULT VALUES;

CREATE FUNCTION billing_time(wall timestamptz) RETURNS timestamptz LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT coalesce(frozen_at, wall + shift) FROM clock);
END $$;

CREATE FUNCTION billing_now() RETURNS timestamptz LANGUAGE sql STABLE
RETURN billing_time(statement_timestamp());
