-- What spares a call's routine work from reading all of it. Both are worked out again whenever the
-- call is saved, and their defaults only cost that reading.

-- Every window up to this number is captured.
ALTER TABLE calls ADD captured_through integer NOT NULL DEFAULT 0;

-- Until then a heartbeat that comes in time changes nothing but heartbeat_at.
ALTER TABLE calls ADD quiet_until timestamptz;
