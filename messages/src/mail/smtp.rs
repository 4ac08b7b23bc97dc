//! A conversation with the mail server, step by step: whom a refusal is about depends on the step that it answers.

use std::time::Duration;

use anyhow::{Context, ensure};
use lettre::Address;
use lettre::transport::smtp::Error;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, MailBodyParameter, MailParameter};
use percent_encoding::percent_decode_str;
use url::Url;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const WAY_OUT: &str =
    "a password is sent over TLS only; use smtps://, or allow plain text with `?tls=none` in SMTP_URL";

/// Replies to `RCPT` that can mean that there is nobody to write to.
const NO_SUCH_RECIPIENT: [u16; 4] = [501, 550, 551, 553];
/// Many servers wait until `RCPT` to turn down the sender or the login.
const ABOUT_US: [&str; 11] =
    ["5.7.", "5.1.7", "5.1.8", "sender", "from", "relay", "auth", "login", "block", "spam", "quota"];

/// It has no `Debug`, because of its password.
#[derive(Clone)]
pub struct Smtp {
    host: String,
    port: u16,
    tls: Tls,
    /// The path of the URL. By default it is the sender's domain: some relays refuse lettre's `[127.0.0.1]`.
    hello: Option<String>,
    credentials: Option<Credentials>,
}

#[derive(Clone, Copy, PartialEq)]
enum Tls {
    FromTheStart,
    Required,
    IfOffered,
    Never,
}

pub enum Sent {
    Yes,
    /// With the server's words.
    NoSuchRecipient(String),
}

impl Smtp {
    pub fn from_url(text: &str) -> Result<Self, &'static str> {
        const FORM: &str = "must be a URL that starts with smtps:// or smtp://";
        let url = Url::parse(text).map_err(|_| FORM)?;
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let credentials = url.password().map(|password| Credentials::new(decode(url.username()), decode(password)));
        let at_least = |tls| if credentials.is_some() { Tls::Required } else { tls };
        let asked = url.query_pairs().find(|(name, _)| name == "tls").map(|(_, value)| value);
        let (tls, port) = match (url.scheme(), asked.as_deref()) {
            ("smtps", _) => (Tls::FromTheStart, 465),
            ("smtp", Some("required")) => (Tls::Required, 587),
            ("smtp", Some("opportunistic")) => (at_least(Tls::IfOffered), 587),
            ("smtp", Some("none")) => (Tls::Never, 25),
            ("smtp", None) => (at_least(Tls::Never), 25),
            ("smtp", _) => return Err("must have required, opportunistic or none as its tls"),
            _ => return Err(FORM),
        };
        let hello = Some(url.path().trim_matches('/')).filter(|name| !name.is_empty()).map(str::to_owned);
        let host = url.host_str().ok_or(FORM)?.trim_matches(['[', ']']).into();
        Ok(Self { host, port: url.port().unwrap_or(port), tls, hello, credentials })
    }

    /// Gets as far as naming the sender, and sends nothing.
    pub(super) async fn probe(&self, from: &Address) -> anyhow::Result<()> {
        self.begin(from, Vec::new()).await?.abort().await;
        Ok(())
    }

    pub(super) async fn send(&self, from: &Address, to: &Address, message: &[u8]) -> anyhow::Result<Sent> {
        let needs = [
            (!from.user().is_ascii() || !to.user().is_ascii()).then_some(MailParameter::SmtpUtfEight),
            (!message.is_ascii()).then_some(MailParameter::Body(MailBodyParameter::EightBitMime)),
        ];
        let mut server = self.begin(from, needs.into_iter().flatten().collect()).await?;
        let sent = match server.command(Rcpt::new(to.clone(), Vec::new())).await {
            Err(refusal) if is_about_recipient(&refusal, to) => Sent::NoSuchRecipient(refusal.to_string()),
            accepted => {
                accepted?;
                server.command(Data).await?;
                server.message(message).await?;
                Sent::Yes
            }
        };
        // A goodbye that hangs must not make it be sent again.
        let _ = tokio::time::timeout(Duration::from_secs(1), server.abort()).await;
        Ok(sent)
    }

    async fn begin(&self, from: &Address, needs: Vec<MailParameter>) -> anyhow::Result<AsyncSmtpConnection> {
        let tls = || TlsParameters::new(self.host.clone());
        let wrapper = (self.tls == Tls::FromTheStart).then(tls).transpose()?;
        let address = (self.host.as_str(), self.port);
        let hello = ClientId::Domain(self.hello.as_deref().unwrap_or(from.domain()).into());
        let mut server =
            AsyncSmtpConnection::connect_tokio1(address, Some(CONNECT_TIMEOUT), &hello, wrapper, None).await?;
        let advice = if self.credentials.is_some() { WAY_OUT } else { "SMTP_URL asks for it" };
        ensure!(self.tls != Tls::Required || server.can_starttls(), "the server offers no TLS, and {advice}");
        if self.tls != Tls::Never && server.can_starttls() {
            server.starttls(tls()?, &hello).await.with_context(|| format!("TLS failed, and {advice}"))?;
        }
        if let Some(credentials) = &self.credentials {
            server.auth(DEFAULT_MECHANISMS, credentials).await.context("the login in SMTP_URL is refused")?;
        }
        server.command(Mail::new(Some(from.clone()), needs)).await.context("the sender in MAIL_FROM is refused")?;
        Ok(server)
    }
}

fn is_about_recipient(refusal: &Error, to: &Address) -> bool {
    let words = refusal.to_string().to_lowercase().replace(&to.to_string().to_lowercase(), "");
    refusal.status().is_some_and(|code| NO_SUCH_RECIPIENT.contains(&code.into()))
        && !ABOUT_US.iter().any(|word| words.contains(word))
}
