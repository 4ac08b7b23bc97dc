-- This only locks the view. Its readers lock it before the table, so the other order would deadlock with them.
ALTER VIEW dispute_cases RESET (security_barrier);

-- The card network whose fee must be acknowledged before a compliance dispute can be answered.
ALTER TABLE disputes ADD fee_network text;

CREATE OR REPLACE VIEW dispute_cases AS
SELECT booked.id, booked.payment_id, booked.stripe_id, booked.amount, booked.is_open, booked.created_at,
       CASE WHEN known.status IS NOT NULL AND (is_open OR known.status !~ 'needs_response|under_review') THEN known.status
            WHEN is_open THEN CASE booked.status WHEN 'requested' THEN 'warning_needs_response' ELSE 'needs_response' END
            ELSE CASE booked.status WHEN 'requested' THEN 'warning_closed' WHEN 'failed' THEN 'won' ELSE 'lost' END
       END AS status,
       known.reason, CASE WHEN is_open THEN due_by END AS due_by, coalesce(submissions, 0) AS submissions, text,
       coalesce(is_final, false) AS is_final, coalesce(version, 0) AS version, coalesce(sent_version, 0) AS sent_version,
       known.asked_in, refusal, fee_network
FROM reversals AS booked LEFT JOIN disputes AS known USING (id) WHERE kind = 'dispute';
