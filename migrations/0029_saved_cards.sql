ALTER TABLE stripe_customers
    -- Chosen by its owner, or else when their cards were first listed.
    ADD default_card text,
    -- When it was last seen without any card. The first one saved since then becomes the default.
    ADD had_no_cards_at timestamptz;

-- Cards that their owners have deleted, until Stripe has detached them.
CREATE TABLE card_removals (
    payment_method_id text COLLATE "C" PRIMARY KEY,
    customer_id text COLLATE "C" NOT NULL
);
