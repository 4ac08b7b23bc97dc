-- A statement without parameters is planned once, whatever the planner's settings were at the time.
CREATE OR REPLACE FUNCTION billing_time(wall timestamptz) RETURNS timestamptz LANGUAGE plpgsql STABLE AS $$
DECLARE
    setting record;
BEGIN
    SELECT frozen_at, shift INTO setting FROM clock;
    RETURN coalesce(setting.frozen_at, wall + setting.shift);
END $$;
