ALTER TABLE reversals
    -- Copied from the payment, so that a call finds its refunds in one step.
    ADD call_id text COLLATE "C",
    -- For the refund of an overcharge: how much of the payment was rightly charged.
    ADD keeps bigint CHECK (keeps >= 0),
    -- Its amount is fixed before Stripe is first asked, so that every repeat sends the same.
    ADD is_fixed boolean NOT NULL DEFAULT false;
UPDATE reversals SET call_id = payments.call_id FROM payments WHERE payments.id = payment_id AND payments.call_id IS NOT NULL;
CREATE INDEX reversals_by_call ON reversals (call_id) WHERE call_id IS NOT NULL;
