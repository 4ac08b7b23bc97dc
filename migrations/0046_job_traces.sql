-- The W3C `traceparent` of whatever last asked for the job.
ALTER TABLE jobs ADD COLUMN trace text;
