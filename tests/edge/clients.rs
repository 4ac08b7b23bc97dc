//! Machines and slow lines at the other end.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::*;

async fn statuses(who: &Client, path: &str) -> [u16; 3] {
    [who.get(path).await.status, who.get(path).await.status, who.get(path).await.status]
}

#[tokio::test]
async fn the_anonymous_limit_counts_guesses_and_not_what_is_authorised() {
    let app = Setup::new().set("RATE_LIMIT_ANONYMOUS", "2").set("METRICS_TOKEN", "scraper").start().await;
    let (buyer, purchase) = (app.buyer().await, app.purchase("pm_card_visa").await);
    let link = text(&buyer.get(&format!("/v1/payments/invoices/{}/download", purchase.id)).await.ok()["download_url"]);
    let (cron, guesser) = ("/api/payments/process-payouts", app.anonymous.bearing("guess"));

    assert_eq!(statuses(&guesser, "/metrics").await, [401, 401, 429]);

    assert_eq!(statuses(&guesser, cron).await, [429; 3]);
    assert_eq!(statuses(&app.anonymous.at(&link), "0").await, [429; 3]);
    assert_eq!(statuses(&app.anonymous.at(&link), "").await, [200; 3]);
    assert_eq!(statuses(&app.anonymous.bearing("scraper"), "/metrics").await, [200; 3]);
    assert_eq!(statuses(&app.anonymous.bearing(&app.env["CRON_SECRET"]), cron).await, [200; 3]);
}

#[tokio::test]
async fn a_forwarded_address_may_carry_a_port() {
    let app = Setup::new().set("RATE_LIMIT_ANONYMOUS", "1").set("TRUSTED_PROXIES", "1").start().await;
    let mut answers = Vec::new();

    for hop in ["192.0.2.1:5000", "192.0.2.2:5000", "[2001:db8::1]:443", "192.0.2.1:5001", "192.0.2.2", "[2001:db8::2]"]
    {
        answers.push(app.anonymous.header("X-Forwarded-For", hop).get("/v1/calls").await.status);
    }

    assert_eq!(answers, [401, 401, 401, 429, 429, 429]);
}

#[tokio::test]
async fn a_head_that_never_ends_loses_its_connection_and_an_idle_one_stays() {
    const WHOLE: &str = "GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n";
    const HALF: &str = "GET /healthz HTTP/1.1\r\nHost: x\r\nX-Slow: ";
    let app = TestApp::start().await;
    let ask = async |line: &mut TcpStream| {
        line.write_all(WHOLE.as_bytes()).await.unwrap();
        let mut answer = Vec::new();
        while !answer.ends_with(b"}") {
            answer.push(line.read_u8().await.unwrap());
        }
    };
    let connect = async || TcpStream::connect(app.anonymous.base.trim_start_matches("http://")).await.unwrap();
    let (mut idle, mut slow) = (connect().await, [connect().await, connect().await, connect().await]);
    ask(&mut idle).await;
    ask(&mut slow[0]).await;

    for line in &mut slow {
        line.write_all(HALF.as_bytes()).await.unwrap();
    }

    let [second_request, trickling, silent] = &mut slow;
    let is_closed =
        |line: &TcpStream| !line.try_read(&mut [0]).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock);
    eventually("all three are closed", async || {
        let _ = (trickling.write_all(b"x").await, second_request.write_all(b"x").await);
        is_closed(trickling) && is_closed(second_request) && is_closed(silent)
    })
    .await;
    ask(&mut idle).await;
}
