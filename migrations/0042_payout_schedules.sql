-- Left out of every run.
ALTER TABLE accounts ADD is_paid_by_request boolean;
