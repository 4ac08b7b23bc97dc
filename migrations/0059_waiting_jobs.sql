-- What a scheduled job waits for, so that the end of that wait can find it.
CREATE TYPE job_wait AS ENUM ('recovery');
ALTER TABLE jobs ADD waits_for job_wait;

UPDATE jobs SET waits_for = 'recovery'
WHERE state = 'scheduled' AND result = '"waits until the database has caught up with Stripe"';

-- Workers have used lease_jobs since format 4.
DROP FUNCTION due_jobs;
