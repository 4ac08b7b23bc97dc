use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// Each queue has workers' slots of its own, so that no export delays a hold.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, sqlx::Type)]
#[sqlx(type_name = "job_queue", rename_all = "snake_case")]
pub enum Queue {
    Billing,
    Payments,
    Documents,
    Messages,
}

impl Queue {
    pub const ALL: [Self; 4] = [Self::Billing, Self::Payments, Self::Documents, Self::Messages];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Billing => "billing",
            Self::Payments => "payments",
            Self::Documents => "documents",
            Self::Messages => "messages",
        }
    }

    /// How long one attempt at a job may take.
    pub const fn timeout(self) -> Duration {
        match self {
            Self::Billing | Self::Messages => Duration::from_mins(2),
            Self::Payments => Duration::from_mins(5),
            Self::Documents => Duration::from_mins(30),
        }
    }
}

impl fmt::Display for Queue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Queue {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let queue = Self::ALL.into_iter().find(|queue| queue.name().eq_ignore_ascii_case(text.trim()));
        queue.ok_or_else(|| format!("the queues are {}", Self::ALL.map(Self::name).join(", ")))
    }
}
