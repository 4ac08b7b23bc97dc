//! The audit under the load of `windows`.

use tokio::sync::{mpsc, oneshot};

use crate::harness::*;
use crate::windows::{CALLS, start_calls};
use crate::{Figure, figure, start};

const AUDITS: usize = 20;
/// The requests with which the audit reads what is newest at Stripe.
const MOMENTS: [&str; 3] = ["/v1/balance", "/v1/payment_intents", "/v1/balance_transactions"];
const CAPTURED: &str = "SELECT count(*) FROM call_windows WHERE status = 'captured'";
const A_CENT: &str = "INSERT INTO ledger_entries (cause, leg, book, currency, amount, kind)
    VALUES ('stripe:txn_0', 1, 'stripe', 'usd', -1, 'other'), ('stripe:txn_0', 2, 'other', 'usd', 1, 'other')";

/// Its first request for `path` is held back until a round of windows is in full swing.
async fn audit_in_a_round(app: &TestApp, path: &'static str) -> String {
    let (tell, mut reached) = mpsc::unbounded_channel::<oneshot::Sender<()>>();
    let stripe = serve(app, move |stripe, request| {
        let tell = tell.clone();
        async move {
            if request.uri().path() == path {
                let (go_on, done) = oneshot::channel();
                if tell.send(go_on).is_ok() {
                    let _ = done.await;
                }
            }
            forward(&stripe, request).await
        }
    });
    let mut audit = tokio::process::Command::from(app.command(&["audit"]));
    let round = async move {
        let (_go_on, before) = (reached.recv().await, app.number(CAPTURED).await);
        app.jump(60).await;
        eventually("windows settle", async || app.number(CAPTURED).await >= before + i64::from(CALLS) / 10).await;
    };
    let (audit, ()) = tokio::join!(audit.env("STRIPE_API_BASE", stripe.await).output(), round);
    app.settle().await;
    String::from_utf8(audit.unwrap().stdout).unwrap()
}

pub async fn under_load() -> Vec<Figure> {
    let app = start(Setup::new()).await;
    let _worker = app.worker();
    start_calls(&app, CALLS).await;
    app.reconcile().await;
    let mut passed = 0;
    for path in MOMENTS.into_iter().cycle().take(AUDITS) {
        let printed = audit_in_a_round(&app, path).await;
        eprint!("      {path}: {printed}");
        passed += usize::from(printed == "0 differences\n");
    }
    app.execute(A_CENT).await.unwrap();
    let printed = audit_in_a_round(&app, MOMENTS[0]).await;
    let finds_cent = printed == "Stripe's balance in USD: is 0.01 USD less than the ledger's\n1 differences\n";
    let result = format!("{passed} of {AUDITS} pass; a wrong cent is {}found", if finds_cent { "" } else { "not " });
    vec![figure("Audits while windows settle", result, "all, and found", passed == AUDITS && finds_cent)]
}
