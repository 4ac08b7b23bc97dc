-- Since when it has waited for the platform to have the funds.
ALTER TABLE payouts ADD waiting_since timestamptz;
CREATE INDEX payouts_waiting ON payouts (currency, created_at, id)
WHERE waiting_since IS NOT NULL AND status = 'pending' AND stripe_transfer_id IS NULL;
