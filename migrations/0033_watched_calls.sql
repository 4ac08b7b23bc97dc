-- A stream has been opened on it. NOTIFY makes commits queue up, so no other call's change sends one.
ALTER TABLE calls ADD is_watched boolean NOT NULL DEFAULT false;
