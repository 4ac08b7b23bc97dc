CREATE TABLE disputes (
    id text COLLATE "C" PRIMARY KEY REFERENCES reversals,
    -- Stripe's word. Empty until it is next read.
    status text,
    reason text,
    due_by timestamptz,
    submissions integer NOT NULL DEFAULT 0,
    -- Our answer. Each request for one counts up `version`, and it is sent until `sent_version` has caught up.
    text text,
    is_final boolean NOT NULL DEFAULT false,
    version integer NOT NULL DEFAULT 0,
    sent_version integer NOT NULL DEFAULT 0,
    asked_in text,
    refusal text
);
CREATE INDEX reversals_disputed ON reversals (id) WHERE kind = 'dispute';

-- Every dispute. Where Stripe's word is missing, or open where the booking is closed, the booking decides.
CREATE VIEW dispute_cases AS
SELECT booked.id, booked.payment_id, booked.stripe_id, booked.amount, booked.is_open, booked.created_at,
       CASE WHEN known.status IS NOT NULL AND (is_open OR known.status !~ 'needs_response|under_review') THEN known.status
            WHEN is_open THEN CASE booked.status WHEN 'requested' THEN 'warning_needs_response' ELSE 'needs_response' END
            ELSE CASE booked.status WHEN 'requested' THEN 'warning_closed' WHEN 'failed' THEN 'won' ELSE 'lost' END
       END AS status,
       known.reason, CASE WHEN is_open THEN due_by END AS due_by, coalesce(submissions, 0) AS submissions, text,
       coalesce(is_final, false) AS is_final, coalesce(version, 0) AS version, coalesce(sent_version, 0) AS sent_version,
       known.asked_in, refusal
FROM reversals AS booked LEFT JOIN disputes AS known USING (id) WHERE kind = 'dispute';
