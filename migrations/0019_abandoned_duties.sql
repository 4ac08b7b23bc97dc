-- Cancelled jobs whose duty no open row shows. Reconciliation looks whether it is still owed.
CREATE INDEX jobs_abandoned ON jobs (id)
WHERE state = 'canceled' AND kind IN ('book_stripe_fee', 'correct_credit_note', 'issue_invoice', 'release_stray_hold');
