ALTER TABLE reversals
    -- The admin's request that made it. One request may refund several windows of a call.
    ADD asked_in text COLLATE "C",
    ADD reason text;
CREATE INDEX reversals_by_request ON reversals (asked_in) WHERE asked_in IS NOT NULL;
