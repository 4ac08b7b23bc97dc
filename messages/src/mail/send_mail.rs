use lettre::address::Envelope;
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::{Address, Message};
use outbox::{Job, Outcome, Queue, Retry};
use serde::{Deserialize, Serialize};

use super::smtp::{Sent, Smtp};
use crate::Post;

#[derive(Clone)]
pub struct Mailer {
    transport: Smtp,
    from: Mailbox,
    sends_receipts: bool,
}

impl Mailer {
    pub fn sender(from: &str) -> Result<Mailbox, &'static str> {
        let (address, end) = from.strip_suffix('>').map_or((from, ""), |address| (address, ">"));
        let sender = with_ascii_domain(address).and_then(|address| format!("{address}{end}").parse().ok());
        sender.ok_or("must be an address, such as `Payments <payments@example.com>`")
    }

    pub fn transport(url: &str) -> Result<Smtp, &'static str> {
        Smtp::from_url(url)
    }

    pub fn new(transport: Smtp, from: Mailbox) -> Self {
        Self { transport, from, sends_receipts: true }
    }

    pub fn sending_receipts(self, sends_receipts: bool) -> Self {
        Self { sends_receipts, ..self }
    }

    /// Connects, signs in and names the sender, and sends nothing.
    pub async fn probe(&self) -> anyhow::Result<()> {
        self.transport.probe(&self.from.email).await
    }
}

/// Every server takes an international domain in this form.
fn with_ascii_domain(address: &str) -> Option<String> {
    let (user, domain) = address.rsplit_once('@')?;
    Some(if domain.is_ascii() { address.into() } else { format!("{user}@{}", url::Host::parse(domain).ok()?) })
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
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it tells what was true when it was committed");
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
        let Some(to) = with_ascii_domain(&self.to).and_then(|to| to.parse::<Address>().ok()) else {
            return not_sent("the address is not valid");
        };
        let message = Message::builder()
            .envelope(Envelope::new(Some(mailer.from.email.clone()), vec![to.clone()])?)
            .message_id(Some(format!("<{}@{}>", self.id, mailer.from.email.domain())))
            .from(mailer.from.clone())
            .to(Mailbox::new(None, to.clone()))
            .subject(self.subject)
            .header(ContentType::TEXT_PLAIN)
            .body(self.text)?;
        match mailer.transport.send(&mailer.from.email, &to, &message.formatted()).await? {
            Sent::Yes => Ok(Outcome::done()),
            Sent::NoSuchRecipient(refusal) => not_sent(&refusal),
        }
    }
}
