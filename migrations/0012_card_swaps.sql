-- The cards that a call had before its current one, each with the time at which it was replaced.
ALTER TABLE calls ADD card_swaps jsonb NOT NULL DEFAULT '[]';
