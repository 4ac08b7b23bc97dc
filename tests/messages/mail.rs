//! Mail servers that refuse, with and without TLS. Each is a loopback server of the test's own.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio_rustls::TlsAcceptor;

use crate::harness::*;

#[derive(Clone, Default)]
struct Server {
    /// A verb, and the reply to it.
    refusal: Arc<Mutex<(&'static str, &'static str)>>,
    /// Each command's verb, after `tls:` if it came that way.
    heard: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// Returns its address too.
    async fn start(tls: Option<TlsAcceptor>) -> (Self, String) {
        let (server, listener) = (Self::default(), tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
        let started = (server.clone(), listener.local_addr().unwrap().to_string());
        tokio::spawn(async move {
            while let Ok((mut line, _)) = listener.accept().await {
                let (server, tls) = (server.clone(), tls.clone());
                tokio::spawn(async move {
                    line.write_all(b"220 test\r\n").await.ok()?;
                    server.converse(&mut line, "", tls.is_some()).await?;
                    server.converse(tls?.accept(line).await.ok()?, "tls:", false).await
                });
            }
        });
        started
    }

    /// Returns something if the client goes on to TLS.
    async fn converse(&self, line: impl AsyncRead + AsyncWrite + Unpin, mark: &str, offers_tls: bool) -> Option<()> {
        let mut lines = BufReader::new(line).lines();
        loop {
            let command = lines.next_line().await.ok()??;
            let verb = command[..4].to_owned();
            self.heard.lock().unwrap().push(format!("{mark}{verb}"));
            let refusal = *self.refusal.lock().unwrap();
            let reply = match &*verb {
                _ if refusal.0 == verb => refusal.1,
                // As Google's relay answers an address in place of a name.
                "EHLO" if command != "EHLO example.com" => "421 4.7.0 Try again later",
                "EHLO" if offers_tls => "250-test\r\n250-STARTTLS\r\n250 AUTH PLAIN",
                "EHLO" => "250-test\r\n250 AUTH PLAIN",
                "STAR" => return lines.get_mut().write_all(b"220 Go on\r\n").await.ok(),
                "AUTH" => "235 Welcome",
                "DATA" => {
                    lines.get_mut().write_all(b"354 Go on\r\n").await.ok()?;
                    while lines.next_line().await.ok()?? != "." {}
                    "250 Kept"
                }
                _ => "250 OK",
            };
            lines.get_mut().write_all(format!("{reply}\r\n").as_bytes()).await.ok()?;
        }
    }

    fn take_heard(&self) -> String {
        std::mem::take(&mut *self.heard.lock().unwrap()).join(" ")
    }
}

async fn send_receipt(app: &TestApp, to: &str) {
    app.service.put("/v1/accounts/guest", json!({ "email": to })).await.ok();
    let call = app.call().await;
    app.advance(60).await;
    call.end().await;
    app.settle().await;
}

#[tokio::test]
async fn only_a_refusal_of_the_recipient_ends_a_mail() {
    let (app, (server, address)) = (Setup::new().no_worker().start().await, Server::start(None).await);
    let url = format!("smtp://user:hunter22@{address}?tls=none");
    let _worker = app.spawn(app.command(&["worker"]).env("SMTP_URL", &url));
    let state =
        async || app.texts("SELECT state::text FROM jobs WHERE kind = 'send_mail' ORDER BY id DESC").await.remove(0);

    for (refusal, ends_as) in [
        (("RCPT", "550 5.1.1 <author@example.com>: no such user"), "succeeded"),
        (("RCPT", "553 5.7.1 <payments@example.com>: not owned by user"), "scheduled"),
        (("RCPT", "550 Sender verify failed"), "scheduled"),
        (("DATA", "550 That domain is not verified"), "scheduled"),
        (("AUTH", "501 No"), "scheduled"),
        (("MAIL", "550 Mailbox unavailable"), "scheduled"),
    ] {
        *server.refusal.lock().unwrap() = refusal;
        send_receipt(&app, "author@example.com").await;
        assert_eq!(state().await, ends_as, "{refusal:?}");
    }
    assert!(
        app.doctor("mail", &[("SMTP_URL", &url)]).await.starts_with("FAILED mail: the sender in MAIL_FROM is refused")
    );
    app.advance(days(2)).await;
    assert_eq!(state().await, "failed");

    *server.refusal.lock().unwrap() = Default::default();
    server.take_heard();
    for job in app.texts("SELECT id FROM jobs WHERE state = 'failed'").await {
        app.admin.post(&format!("/v1/admin/jobs/{job}/retry"), json!({})).await;
    }
    app.settle().await;
    assert_eq!(server.take_heard().matches("DATA").count(), 5);
}

#[tokio::test]
async fn a_password_goes_over_tls_unless_the_url_says_otherwise() {
    let app = TestApp::start().await;
    let certificates = Certificates::write(app.dir.path());
    let (plain, secure) = (Server::start(None).await, Server::start(Some(certificates.acceptor.clone())).await);
    let (trusted, unknown) = (("SSL_CERT_FILE", &*certificates.authority), ("UNUSED", ""));

    for ((server, address), query, trust, heard) in [
        (&plain, "", trusted, "EHLO"),
        (&plain, "?tls=opportunistic", trusted, "EHLO"),
        (&secure, "", unknown, "EHLO STAR"),
        (&plain, "?tls=none", trusted, "EHLO AUTH MAIL QUIT"),
        (&secure, "", trusted, "EHLO STAR tls:EHLO tls:AUTH tls:MAIL tls:QUIT"),
    ] {
        let said = app.doctor("mail", &[("SMTP_URL", &format!("smtp://user:hunter22@{address}{query}")), trust]).await;

        assert_eq!(server.take_heard(), heard, "{said}");
        assert_eq!(said.starts_with("FAILED") && said.contains("tls=none"), !heard.contains("AUTH"), "{said}");
    }
}

#[tokio::test]
async fn international_addresses_are_delivered() {
    let app = Setup::new().set("MAIL_FROM", "Kasse <kasse@bücher.example>").start().await;

    send_receipt(&app, "anna@bücher.example").await;
    send_receipt(&app, "jörg@example.com").await;

    assert_eq!(
        rows(&app.sandbox.get("/mail").await.ok()["data"], "to"),
        ["anna@xn--bcher-kva.example", "jörg@example.com"]
    );
}
