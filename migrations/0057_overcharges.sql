ALTER TABLE reversals
    -- For an admin's refund that was asked for while the payment was overcharged: what was due then.
    ADD on_top_of bigint,
    -- For the refund of an overcharge that follows a failed one: when it is sent.
    ADD retry_at timestamptz;

-- When its last money had moved. A true end is accepted for 24 hours from then.
ALTER TABLE calls ADD finished_at timestamptz;
