use std::time::Duration;

/// Exponential backoff from one second, on the billing clock.
#[derive(Clone, Copy, Debug)]
pub struct Retry {
    pub max_attempts: i32,
    pub longest_pause: Duration,
}

impl Retry {
    /// For at least 30 hours: longer than Stripe keeps a failure stored under a key.
    pub const MONEY: Self = Self { max_attempts: 250, longest_pause: Duration::from_mins(10) };
    /// As long, but never more than a minute apart, since a live call may be waiting.
    pub const CALL: Self = Self { max_attempts: 2500, longest_pause: Duration::from_mins(1) };
    /// For at least a day.
    pub const MESSAGE: Self = Self { max_attempts: 45, longest_pause: Duration::from_hours(1) };
    /// For work that somebody will ask for again.
    pub const BRIEF: Self = Self { max_attempts: 5, longest_pause: Duration::from_secs(10) };

    /// The pause after failed attempt number `attempt`. Jitter takes off up to a quarter.
    pub fn pause(self, attempt: i32) -> Duration {
        let full = self.full_pause(attempt);
        full - full * rand::random_range(0..=250) / 1000
    }

    fn full_pause(self, attempt: i32) -> Duration {
        Duration::from_secs(1 << (attempt - 1).clamp(0, 20)).min(self.longest_pause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_last_as_long_as_promised_even_with_the_shortest_pauses() {
        for (retry, hours) in [(Retry::MONEY, 30), (Retry::CALL, 30), (Retry::MESSAGE, 24)] {
            let shortest: Duration = (1..retry.max_attempts).map(|attempt| retry.full_pause(attempt) * 3 / 4).sum();
            assert!(shortest >= Duration::from_hours(hours), "{retry:?} lasts {shortest:?}");
        }
    }
}
