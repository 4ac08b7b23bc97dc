-- Payment methods whose issuer has said `do_not_try_again` during this call.
ALTER TABLE calls ADD barred_cards text[] NOT NULL DEFAULT '{}';
