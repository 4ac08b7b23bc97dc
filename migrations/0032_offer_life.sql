ALTER TYPE offer_status ADD VALUE 'declined';
ALTER TYPE offer_status ADD VALUE 'canceled';

ALTER TABLE offers
    -- What it is to become, once Stripe has cancelled its checkout.
    ADD closing offer_status,
    ADD auto_release_days integer,
    ADD delivered_at timestamptz,
    ADD objected_at timestamptz;

CREATE INDEX offers_by_buyer ON offers (buyer_id, id);
CREATE INDEX offers_by_seller ON offers (seller_id, id);
CREATE INDEX offers_open ON offers (id) WHERE closing IS NOT NULL OR (status = 'paid' AND delivered_at IS NOT NULL);
