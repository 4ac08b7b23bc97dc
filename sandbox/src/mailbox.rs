//! An SMTP server that keeps what it receives.

use std::fs::File;
use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use crate::DataDir;

const CONNECTION_LIMIT_BYTES: u64 = 16 << 20;

#[derive(Deserialize, Serialize)]
pub struct Mail {
    to: String,
    subject: String,
    text: String,
}

pub struct Mailbox {
    pub address: SocketAddr,
    path: PathBuf,
    file: File,
}

impl Mailbox {
    pub fn open(dir: &DataDir, address: SocketAddr) -> std::io::Result<Self> {
        let path = dir.join("mail.jsonl");
        Ok(Self { address, file: File::options().create(true).append(true).open(&path)?, path })
    }

    /// Oldest first.
    pub fn all(&self) -> std::io::Result<Vec<Mail>> {
        Ok(std::fs::read_to_string(&self.path)?.lines().filter_map(|line| serde_json::from_str(line).ok()).collect())
    }

    pub async fn receive(self: Arc<Self>, listener: TcpListener) {
        while let Ok((connection, _)) = listener.accept().await {
            let mailbox = self.clone();
            tokio::spawn(async move { mailbox.converse(connection).await });
        }
    }

    async fn converse(&self, mut connection: TcpStream) -> std::io::Result<()> {
        let (input, mut output) = connection.split();
        let mut lines = BufReader::new(input.take(CONNECTION_LIMIT_BYTES)).lines();
        let mut recipients = Vec::new();
        output.write_all(b"220 sandbox\r\n").await?;
        while let Some(line) = lines.next_line().await? {
            let reply = match line.get(..4).unwrap_or_default().to_uppercase().as_str() {
                "EHLO" => "250-sandbox\r\n250-8BITMIME\r\n250 SMTPUTF8",
                "HELO" | "MAIL" | "NOOP" | "RSET" => "250 OK",
                "RCPT" => {
                    recipients.extend(line.split(['<', '>']).nth(1).map(str::to_owned));
                    "250 OK"
                }
                "DATA" => {
                    output.write_all(b"354 Go on\r\n").await?;
                    let mut message = String::new();
                    loop {
                        match lines.next_line().await? {
                            None => return Ok(()),
                            Some(line) if line == "." => break,
                            Some(line) => message.extend([line.strip_prefix('.').unwrap_or(&line), "\r\n"]),
                        }
                    }
                    self.keep(std::mem::take(&mut recipients).join(", "), &message)?;
                    "250 Kept"
                }
                "QUIT" => return output.write_all(b"221 Bye\r\n").await,
                _ => "502 Not implemented",
            };
            output.write_all(format!("{reply}\r\n").as_bytes()).await?;
        }
        Ok(())
    }

    fn keep(&self, to: String, message: &str) -> std::io::Result<()> {
        let parsed = mail_parser::MessageParser::default().parse(message).unwrap_or_default();
        let text = parsed.body_text(0).unwrap_or_default().replace("\r\n", "\n");
        let mail = Mail { to, subject: parsed.subject().unwrap_or_default().into(), text };
        (&self.file).write_all(format!("{}\n", serde_json::to_string(&mail)?).as_bytes())
    }
}
