ALTER TABLE calls
    -- The platform's own id for it.
    ADD reference text COLLATE "C",
    -- Of the terms as they were asked for, which tells a repeat under that reference from another request.
    ADD request_digest text,
    ADD metadata jsonb;

CREATE UNIQUE INDEX calls_by_reference ON calls (reference) WHERE reference IS NOT NULL;
