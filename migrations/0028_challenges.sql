ALTER TABLE calls ADD on_session boolean NOT NULL DEFAULT false;

ALTER TABLE call_windows
    -- The latest attempt lets Stripe ask the guest for 3-D Secure.
    ADD is_attended boolean NOT NULL DEFAULT false,
    -- While that challenge waits: when Stripe last said so.
    ADD challenge_seen_at timestamptz;
