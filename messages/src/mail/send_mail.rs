use std::time::Duration;

use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use outbox::{Job, Outcome, Queue, Retry};
use serde::{Deserialize, Serialize};

use crate::Post;

const TIMEOUT: Duration = Duration::from_secs(30);
/// SMTP's permanent replies that are about the recipient. Others, such as a bad password, are ours to mend.
const NO_SUCH_RECIPIENT: [u16; 4] = [501, 550, 551, 553];

#[derive(Clone)]
pub struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    sends_receipts: bool,
}

impl Mailer {
    pub fn sender(from: &str) -> Result<Mailbox, &'static str> {
        from.parse().map_err(|_| "must be an address, such as `Payments <payments@example.com>`")
    }

    pub fn transport(url: &str) -> Result<AsyncSmtpTransport<Tokio1Executor>, &'static str> {
        let builder = AsyncSmtpTransport::<Tokio1Executor>::from_url(url);
        Ok(builder.map_err(|_| "must be a URL that starts with smtps:// or smtp://")?.timeout(Some(TIMEOUT)).build())
    }

    pub fn new(transport: AsyncSmtpTransport<Tokio1Executor>, from: Mailbox) -> Self {
        Self { transport, from, sends_receipts: true }
    }

    pub fn sending_receipts(self, sends_receipts: bool) -> Self {
        Self { sends_receipts, ..self }
    }

    /// Connects and signs in, and sends nothing.
    pub async fn probe(&self) -> anyhow::Result<()> {
        anyhow::ensure!(self.transport.test_connection().await?, "the server does not answer");
        Ok(())
    }
}

/// Sends one e-mail. SMTP has no idempotency keys: after a crash at the wrong moment it is sent
/// again, under the same `Message-ID`.
#[derive(Deserialize, Serialize)]
pub struct SendMail {
    pub id: String,
    pub to: String,
    pub subject: String,
    pub text: String,
    #[serde(default)]
    pub is_receipt: bool,
}

impl Job for SendMail {
    type Context = dyn Post;

    const KIND: &'static str = "send_mail";
    const QUEUE: Queue = Queue::Messages;
    const RETRY: Retry = Retry::MESSAGE;

    fn subject(&self) -> String {
        self.id.clone()
    }

    async fn run(self, post: &Self::Context) -> anyhow::Result<Outcome> {
        let not_sent = |why: &str| Ok(Outcome::done().with_result(&format!("not sent: {why}")));
        let Some(mailer) = post.mailer() else { return not_sent("SMTP_URL is not set") };
        if self.is_receipt && !mailer.sends_receipts {
            return not_sent("CALL_RECEIPTS is false");
        }
        let Ok(to) = self.to.parse() else { return not_sent("the address is not valid") };
        let message = Message::builder()
            .message_id(Some(format!("<{}@{}>", self.id, mailer.from.email.domain())))
            .from(mailer.from.clone())
            .to(Mailbox::new(None, to))
            .subject(self.subject)
            .header(ContentType::TEXT_PLAIN)
            .body(self.text)?;
        match mailer.transport.send(message).await {
            Err(error) if error.status().is_some_and(|code| NO_SUCH_RECIPIENT.contains(&code.into())) => {
                not_sent(&error.to_string())
            }
            sent => Ok(sent.map(|_| Outcome::done())?),
        }
    }
}
