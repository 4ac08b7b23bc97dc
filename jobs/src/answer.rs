use gateway::Refusal;
use serde::{Deserialize, Serialize};

/// The result of a job that a route waits on, and that Stripe may turn down.
#[derive(Debug, Deserialize, Serialize)]
#[serde(tag = "outcome", rename_all = "snake_case")]
pub enum Answer {
    Done,
    Refused {
        code: String,
        message: String,
        /// Stripe's name for the parameter at fault.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        param: Option<String>,
    },
}

impl From<Refusal> for Answer {
    fn from(refusal: Refusal) -> Self {
        Self::Refused { code: refusal.code, message: refusal.message, param: refusal.param }
    }
}

impl Answer {
    /// A refusal answers the request. Any other error fails the attempt.
    pub(crate) fn of(result: anyhow::Result<()>) -> anyhow::Result<crate::Outcome> {
        let answer = match result.map_err(anyhow::Error::downcast) {
            Ok(()) => Self::Done,
            Err(Ok(gateway::StripeError::Refused(refusal))) => refusal.into(),
            Err(Ok(unknown)) => return Err(unknown.into()),
            Err(Err(other)) => return Err(other),
        };
        Ok(crate::Outcome::done().with_result(&answer))
    }
}
