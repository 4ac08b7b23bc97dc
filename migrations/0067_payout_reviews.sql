ALTER TABLE payouts ADD is_under_review boolean NOT NULL DEFAULT false, ADD paid_at timestamptz;

-- A first bank is no change.
ALTER TABLE connected_accounts ADD bank_changed_at timestamptz, ADD is_held_quietly boolean NOT NULL DEFAULT false;

ALTER TABLE reversals ADD is_fraudulent boolean NOT NULL DEFAULT false;
