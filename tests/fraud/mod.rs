mod blocks;
mod card_testing;
mod console;
mod drills;
mod payout_reviews;
mod restores;
mod signals;
mod suspensions;
