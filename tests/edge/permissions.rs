//! Every route, tried by every role, on things that belong to somebody else.

use std::collections::BTreeSet;

use crate::harness::*;

/// A token that says `support` is a user's. The role comes from a key.
const ROLES: [&str; 7] = ["", "guest", "user", "support", "host", "service", "admin"];

/// One letter for each of [`ROLES`]: 401 (`t`), 403 (`f`), 404 (`n`), or let in (`.`).
/// The bodies are empty, so a route that lets a caller in mostly answers 400.
const ROUTES: &str = "
    ....... POST /v1/payments/setup-intent
    ....... POST /v1/payments/guest/setup-intent
    tffff.. POST /v1/calls
    t...... GET /v1/calls
    tffff.. GET /v1/calls?reference=x
    tffff.. POST /v1/calls/heartbeats
    t...... GET /v1/payment-methods
    tffff.. GET /v1/payment-methods?account_id=guest
    tnnnnnn POST /v1/payment-methods/{card}/default
    tnnnnnn DELETE /v1/payment-methods/{card}
    tffff.. GET /v1/payments/history?account_id=seller
    tffff.. GET /v1/payments/history/export?account_id=seller
    tffff.. GET /v1/payments/earnings?account_id=seller
    tffff.. GET /v1/payments/earnings/chart?account_id=seller
    tffff.. GET /v1/payments/bank-account?account_id=seller
    tffff.. GET /v1/payments/payouts?account_id=seller
    tffff.. GET /v1/payments/payouts/export?account_id=seller
    tffff.. GET /v1/payments/invoices/{payment}/download?account_id=seller
    tffffnn GET /v1/payments/invoices/{payment}/download?account_id=guest
    tnnnn.. GET /v1/calls/{call}
    tnnnn.. POST /v1/calls/{call}/start
    tnnnn.. POST /v1/calls/{call}/heartbeat
    tnnnn.. POST /v1/calls/{call}/payment-method payment_method_id={card}
    tnnnn.. POST /v1/calls/{call}/pause
    tnnnn.. POST /v1/calls/{call}/resume
    tnnnn.. POST /v1/calls/{call}/authenticate
    tnnnn.. POST /v1/calls/{call}/end
    tnnnn.. GET /v1/calls/{call}/stream
    tnnnn.. GET /v1/calls/{call}/receipt
    t...... GET /v1/invoices
    tffff.. GET /v1/invoices?account_id=seller
    t...... GET /v1/payments/history
    tfffff. GET /v1/payments/history?accountId=seller
    tfffff. GET /v1/payments/history/export?accountId=seller
    tfff.f. GET /v1/payments/earnings
    tfffff. GET /v1/payments/earnings?accountId=seller
    tfff.f. GET /v1/payments/earnings/chart
    tfffff. GET /v1/payments/earnings/chart?accountId=seller
    tfff.f. POST /v1/payments/bank-account
    tfffnfn GET /v1/payments/bank-account
    tfffff. GET /v1/payments/bank-account?accountId=seller
    tfff.f. POST /v1/payments/connect/onboard
    tfff.f. POST /v1/payments/payout
    tfff.f. GET /v1/payments/payouts
    tfffff. GET /v1/payments/payouts?accountId=seller
    tfff.f. GET /v1/payments/payouts/export
    tfffff. GET /v1/payments/payouts/export?accountId=seller
    tnnnnn. GET /v1/payments/invoices/{payment}/download
    tfffff. GET /api/payments/payout-status?accountId=seller
    tfffff. GET /api/payments/payout-route?accountId=seller
    tfffff. POST /api/payments/payout-route accountId=seller
    ttttttt GET /api/payments/process-payouts
    tfffff. POST /api/payments/admin/do-payout
    tfffff. POST /api/payments/admin/advance-payout
    tfffff. POST /v1/admin/accounts/{account}/hold
    tfffff. POST /v1/admin/accounts/{account}/unhold
    tfffff. POST /v1/admin/accounts/{account}/suspend
    tfffff. POST /v1/admin/accounts/{account}/reinstate
    tfffff. GET /v1/admin/reviews
    tfffffn POST /v1/admin/reviews/{payment}/approve
    tfffffn POST /v1/admin/reviews/{payment}/reject
    tfffff. GET /v1/admin/blocks
    tfffff. POST /v1/admin/blocks
    tfffffn DELETE /v1/admin/blocks/{payment}
tfffffn POST /v1/admin/payouts/{payment}/cancel
    tfffff. POST /v1/admin/payouts/{payment}/resolve
    tfffff. GET /v1/admin/recovery
    tfffff. POST /v1/admin/recovery/resume
    tfffffn POST /v1/admin/recovery/waiting/{payment}/cancel
    tffff.. PUT /v1/accounts/{account}
    tffff.. PUT /v1/products/{kind}/{account}
    tffff.. GET /v1/accounts/{account}
    tffff.. POST /v1/accounts/{account}/erase
    tffff.. GET /v1/products/{kind}/{product}
    tffff.. PUT /v1/partners/{account}
    tffff.. POST /v1/offers
    tnnnn.. GET /v1/offers/{offer}
    tnnnn.. POST /v1/offers/{offer}/accept
    tnnnn.. POST /v1/offers/{offer}/release
    tnnnn.. POST /v1/offers/{offer}/deliver
    tnnnn.. POST /v1/offers/{offer}/object
    tnnnn.. POST /v1/offers/{offer}/decline
    tnnnn.. POST /v1/offers/{offer}/cancel
    t...... GET /v1/offers
    tffff.. GET /v1/offers?account_id=seller
    tnnnnnn POST /api/payments/create-intent payFor=OFFER payForId={offer}
    tnnnnnn POST /api/payments/complete stripePaymentId={payment}
    nnnnnnn GET /v1/proofs/{payment}
    tfffff. GET /api/payments/history?accountId=seller
    tfffff. POST /api/payments/refund
    tfffff. POST /v1/refunds
    tfffff. GET /v1/admin/search?q=e
    tfffff. GET /v1/admin/payouts
    tfffff. POST /v1/admin/jobs/retry
    tfffff. POST /v1/admin/queues/{kind}/pause
    tfffff. POST /v1/admin/queues/{kind}/resume
    tfffff. GET /v1/admin/reports/summary
    tfffff. GET /v1/admin/reports/trial-balance
    tfffff. GET /v1/admin/reports/earners
    tfffff. GET /v1/admin/ledger/export
    tfffff. GET /v1/admin/disputes
    tfffff. POST /v1/admin/disputes/{payment}/evidence
    tfffff. POST /v1/admin/adjustments
    tffff.. POST /v1/customers
    tffff.. POST /v1/payment-intents
    tffffnn GET /v1/payment-intents/{payment}
    tffff.. GET /v1/events
    tffffnn POST /v1/events/{payment}/replay
    tffff.. POST /v1/webhook-endpoints
    tffff.. GET /v1/webhook-endpoints
    tffffnn DELETE /v1/webhook-endpoints/{payment}
    tffffnn POST /v1/webhook-endpoints/{payment}/enable
    tffffnn POST /v1/webhook-endpoints/{payment}/rotate
    tnnnnn. GET /v1/jobs/{job}
    tfffff. GET /v1/admin/jobs
    tfffff. POST /v1/admin/jobs
    tfffff. POST /v1/admin/jobs/{job}/retry
    tfffff. POST /v1/admin/jobs/{job}/cancel
    ....... POST /v1/stripe/webhook
    ....... POST /api/payments/webhook/stripe
    ....... GET /healthz
    ....... GET /readyz";

#[tokio::test]
async fn every_route_lets_in_only_whom_it_should() {
    let app = Setup::new().set("RATE_LIMIT_ANONYMOUS", "0").start().await;
    let (seller, call, purchase) =
        (app.banked_host("seller").await, app.call().await, app.purchase("pm_card_visa").await);
    let offer = app
        .service
        .post("/v1/offers", json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "t", "amount": 1 }))
        .await
        .expect(201);
    let job = seller.client.header("Prefer", "respond-async").get("/v1/payments/history/export").await.expect(202);
    app.settle().await;
    let (offer, job) = (text(&offer["id"]), text(&job["job_id"]));
    let ids = [
        ("{call}", &*call.id),
        ("{card}", &call.card),
        ("{payment}", &purchase.id),
        ("{offer}", &offer),
        ("{job}", &job),
        ("{account}", "seller"),
        ("{kind}", "MERCH"),
        ("{product}", "shirt"),
    ];
    let mut callers = vec![app.anonymous.clone()];
    for role in &ROLES[1..] {
        callers.push(app.signed_in(&format!("stranger-{role}"), role).await);
    }

    let support = app.support().await;
    let receiver = json!({ "url": "http://user:password@127.0.0.1:9/password?password", "events": ["payout.failed"] });
    let mut secrets = vec!["password".into(), "btok_".into(), "_secret_".into(), support.token.clone().unwrap()];
    secrets.push(text(&app.service.post("/v1/webhook-endpoints", receiver).await.expect(201)["secret"]));

    for row in ROUTES.trim().lines().map(str::trim) {
        let filled = ids.iter().fold(row.to_owned(), |row, (name, id)| row.replace(name, id));
        let words: Vec<&str> = filled.split(' ').collect();
        let body: Value = words[3..].iter().map(|pair| pair.split_once('=').unwrap()).collect();
        let mut found = String::new();
        for caller in callers.iter().chain([&support]) {
            let answer = Answer::to(caller.request(words[1].parse().unwrap(), words[2]).json(&body)).await;
            assert!(answer.status < 500, "{row}: {}", answer.text());
            let is_hidden = |secret: &String| !answer.text().contains(secret);
            assert!(caller.token != support.token || secrets.iter().all(is_hidden), "{row}: {}", answer.text());
            found.push(
                [(401, 't'), (403, 'f'), (404, 'n')]
                    .into_iter()
                    .find(|(status, _)| *status == answer.status)
                    .map_or('.', |(_, letter)| letter),
            );
        }
        // Support reads what an admin does, and changes nothing.
        let is_open = (words[1] == "GET" && !words[2].contains("earners")) || words[2].contains("stripe");
        assert_eq!(found, format!("{}{}", words[0], if is_open { &words[0][6..] } else { "f" }), "{row}");
    }
    app.settle().await;
}

#[test]
fn the_table_leaves_no_route_out() {
    let shape = |method: &str, path: &str| {
        let segments = path
            .split('?')
            .next()
            .unwrap()
            .split('/')
            .map(|segment| if segment.starts_with('{') { "*" } else { segment });
        format!("{} {}", method.to_uppercase(), segments.collect::<Vec<_>>().join("/"))
    };
    let spec: Value = api::openapi().parse().unwrap();
    let declared = spec["paths"]
        .as_object()
        .unwrap()
        .iter()
        .flat_map(|(path, methods)| methods.as_object().unwrap().keys().map(move |method| shape(method, path)));
    let tried = ROUTES
        .trim()
        .lines()
        .map(|row| row.split_whitespace().collect::<Vec<_>>())
        .map(|words| shape(words[1], words[2]));

    assert_eq!(tried.collect::<BTreeSet<_>>(), declared.collect());
}
