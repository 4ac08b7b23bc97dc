ALTER TABLE connected_accounts
    -- Stripe's word, like the columns beside them. Empty until the account is next read.
    ADD country text,
    ADD default_currency text,
    ADD bank_currencies text[] NOT NULL DEFAULT '{}',
    ADD requirements text[] NOT NULL DEFAULT '{}',
    ADD disabled_reason text,
    -- Stripe no longer shows it. A wrong key looks the same, so it is kept until its owner needs another.
    ADD is_gone boolean NOT NULL DEFAULT false,
    -- The one that was gone, and that this one was made in place of.
    ADD replaces text;
