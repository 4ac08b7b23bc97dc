-- A payout is followed on the connected account that it went to, whoever has that account now.
CREATE INDEX payouts_by_destination ON payouts (stripe_account_id, created_at);
