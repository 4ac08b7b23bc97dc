use std::process::Command;

use super::{Client, TestApp, text};

/// A PDF's text as Poppler reads it, once qpdf has found the file sound. Runs of spaces become one.
pub fn pdf_text(pdf: &[u8]) -> String {
    super::needs("pdf-readers");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, pdf).unwrap();
    let check = Command::new("qpdf").arg("--check").arg(file.path()).output().unwrap();
    assert!(check.status.success(), "{check:?}");
    let read = Command::new("pdftotext").arg("-layout").arg(file.path()).arg("-").output().unwrap();
    let lines = String::from_utf8(read.stdout).unwrap();
    lines.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

impl TestApp {
    pub async fn invoice(&self, who: &Client, id: &str) -> Vec<u8> {
        self.pdf(who, &format!("/v1/payments/invoices/{id}/download")).await
    }

    /// From a route that answers with a link to it.
    pub async fn pdf(&self, who: &Client, path: &str) -> Vec<u8> {
        let link = who.get(path).await.ok();
        let file = self.anonymous.at(&text(&link["download_url"])).get("").await;
        assert_eq!((file.status, file.header("Content-Type")), (200, "application/pdf"));
        file.bytes
    }
}
