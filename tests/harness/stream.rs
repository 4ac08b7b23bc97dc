use super::{Client, PATIENCE, TestCall, Value};

/// A call's server-sent events.
pub struct Events {
    pub response: reqwest::Response,
    buffer: Vec<u8>,
}

impl Client {
    pub async fn follow(&self, call: &TestCall) -> Events {
        Events {
            response: self.request(reqwest::Method::GET, &call.path("stream")).send().await.unwrap(),
            buffer: Vec::new(),
        }
    }
}

impl Events {
    /// An event or a comment, as it was sent. Nothing once the stream has closed.
    pub async fn block(&mut self) -> Option<String> {
        loop {
            if let Some(end) = self.buffer.windows(2).position(|pair| pair == b"\n\n") {
                return Some(String::from_utf8(self.buffer.drain(..end + 2).collect()).unwrap());
            }
            self.buffer.extend(tokio::time::timeout(PATIENCE, self.response.chunk()).await.unwrap().unwrap()?);
        }
    }

    pub async fn next(&mut self) -> Option<Value> {
        let began = std::time::Instant::now();
        loop {
            assert!(began.elapsed() < PATIENCE, "the stream has only comments");
            if let Some(data) = self.block().await?.strip_prefix("event: call\ndata: ") {
                return Some(data.parse().unwrap());
            }
        }
    }

    /// The next call whose fields read so.
    pub async fn until(&mut self, names: &str, expected: &str) -> Value {
        loop {
            let call = self.next().await.unwrap_or_else(|| panic!("the stream closed before {names} were {expected}"));
            if super::fields(&call, names) == expected {
                return call;
            }
        }
    }
}
