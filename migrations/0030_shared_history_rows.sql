-- An account that both paid and earned in one payment has two rows. They are neighbours, so that one page has both.
UPDATE history AS paid SET created_at = earned.created_at FROM history AS earned
WHERE (paid.id, paid.account_id) = (earned.id, earned.account_id) AND paid.direction = 'paid' AND earned.direction = 'earned'
    AND paid.created_at <> earned.created_at;
