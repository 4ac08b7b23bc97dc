-- Heartbeats for calls that a database in doubt lacks. A recovery applies them when it books the call again.
CREATE TABLE early_heartbeats (
    call_id text COLLATE "C" PRIMARY KEY,
    times timestamptz[] NOT NULL
);
