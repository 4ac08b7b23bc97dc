-- Stripe's ids of the banks that are paid, one for each currency. A change is told to the owner.
ALTER TABLE connected_accounts ADD default_banks text[];
