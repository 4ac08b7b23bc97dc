ALTER TYPE book ADD VALUE 'platform_bank';
ALTER TYPE book ADD VALUE 'other';

-- How far the platform's balance transactions are booked. Empty at first, so the past is filled in.
ALTER TABLE reconciliation ADD balance_progress jsonb;
