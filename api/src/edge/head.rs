//! The time that a client has for the head of a request.
//!
//! poem does not pass hyper's own limit on, and that one would also close idle connections before a load balancer expects it.

use std::pin::Pin;
use std::task::Context;
use std::time::Duration;

use tokio::time::{Sleep, sleep};

const TIMEOUT: Duration = Duration::from_secs(30);

/// Follows the bytes of one connection.
pub enum Head {
    /// The next byte starts one.
    Expected,
    Arriving {
        deadline: Pin<Box<Sleep>>,
        /// Line ends in a row, once there has been anything else.
        line_ends: Option<u8>,
    },
    Complete,
    /// HTTP/2 has no head that could be told from here.
    Never,
}

impl Head {
    pub fn arriving() -> Self {
        Self::Arriving { deadline: Box::pin(sleep(TIMEOUT)), line_ends: None }
    }

    pub fn read(&mut self, bytes: &[u8]) {
        if matches!(self, Self::Expected) {
            *self = Self::arriving();
        }
        let Self::Arriving { line_ends, .. } = self else { return };
        if line_ends.is_none() && bytes.starts_with(b"PRI * HTTP/2.0\r\n") {
            return *self = Self::Never;
        }
        for byte in bytes.iter().filter(|byte| **byte != b'\r') {
            *line_ends = if *byte == b'\n' { line_ends.map(|count| count + 1) } else { Some(0) };
            if *line_ends == Some(2) {
                return *self = Self::Complete;
            }
        }
    }

    pub fn answered(&mut self, bytes: &[u8]) {
        // A body follows `100 Continue`.
        if matches!(self, Self::Complete) && !bytes.starts_with(b"HTTP/1.1 100 ") {
            *self = Self::Expected;
        }
    }

    /// Wakes the task when it will be.
    pub fn is_overdue(&mut self, context: &mut Context) -> bool {
        let Self::Arriving { deadline, .. } = self else { return false };
        deadline.as_mut().poll(context).is_ready()
    }
}
