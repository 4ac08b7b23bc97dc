ALTER TYPE end_reason ADD VALUE 'pause_timeout';

ALTER TABLE calls
    ADD free_minutes integer NOT NULL DEFAULT 0,
    ADD max_pause_seconds integer,
    -- Pairs of whole seconds since the start: when each began, and when it ended if it has.
    ADD pauses jsonb NOT NULL DEFAULT '[]';

-- In place of the settings, for what this account earns.
ALTER TABLE accounts ADD fee_bps integer CHECK (fee_bps BETWEEN 0 AND 10000);
