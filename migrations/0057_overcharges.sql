ALTER TABLE reversals
    -- For an admin's refund that was asked for while the payment was overcharged: what was due then.
    ADD on_top_of bigint,
    -- For the refund of an overcharge that follows a failed one: when it is sent.
    ADD retry_at timestamptz;

-- When its last money had moved. A true end is accepted for 24 hours from then.
ALTER TABLE calls ADD finished_at timestamptz;

-- For a refund that failed: how much of its payment was then meant to go back, overcharges aside.
ALTER TABLE reversals ADD meant bigint;
CREATE FUNCTION note_what_was_meant() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    SELECT NEW.amount + coalesce(sum(amount), 0) INTO NEW.meant FROM reversals
    WHERE payment_id = NEW.payment_id AND id <> NEW.id AND kind = 'refund' AND keeps IS NULL AND status <> 'failed';
    RETURN NEW;
END $$;
CREATE TRIGGER refund_fails BEFORE UPDATE OF status ON reversals FOR EACH ROW
    WHEN (NEW.kind = 'refund' AND NEW.status = 'failed' AND OLD.status <> 'failed')
    EXECUTE FUNCTION note_what_was_meant();
