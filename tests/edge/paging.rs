//! `starting_after` and `has_more`, on every list.

use std::collections::BTreeSet;

use crate::harness::*;

/// The ids on each page, by following `has_more`.
async fn pages(who: &Client, path: &str) -> Vec<Vec<String>> {
    let mut pages: Vec<Vec<String>> = Vec::new();
    loop {
        let after = pages.last().map(|page| format!("&page=7&offset=7&starting_after={}", page.last().unwrap()));
        let page = who.get(&format!("{path}{}", after.unwrap_or_default())).await.ok();
        pages.push(rows(page.get("data").unwrap_or(&page["payments"]), "id"));
        if !page["has_more"].as_bool().unwrap() {
            return pages;
        }
    }
}

#[tokio::test]
async fn rows_of_one_instant_come_once_each_and_the_filter_holds_on_every_page() {
    let app = TestApp::start().await;
    let (host, terms) = (app.banked_host("host").await, app.call_terms(json!({})).await);
    let mut calls = Vec::new();
    for number in 0..25 {
        let mut terms = terms.clone();
        terms["currency"] = if number % 5 < 3 { "usd" } else { "eur" }.into();
        calls.push(app.call_from(&app.service.post("/v1/calls", terms).await.expect(201)));
    }
    app.advance(minutes(10)).await;
    for call in &calls[..15] {
        call.end().await;
        host.request("1.00").await.expect(201);
    }
    app.settle().await;

    for (who, path, sizes) in [
        (&host.client, "/v1/calls?per_page=10&status=completed", &[10, 5][..]),
        (&host.client, "/v1/payments/history?per_page=10&currency=usd", &[10, 5]),
        (&host.client, "/v1/payments/payouts?per_page=5", &[5, 5, 5]),
        (&host.client, "/api/payments/history?limit=10", &[10, 10, 5]),
        (&host.client, "/v1/invoices?per_page=10&currency=usd", &[10, 5]),
        (&app.service, "/v1/events?limit=10&type=call.ended", &[10, 5]),
        (&app.admin, "/v1/admin/jobs?per_page=10&kind=send_transfer", &[10, 5]),
    ] {
        let pages = pages(who, path).await;
        assert_eq!(pages.iter().map(Vec::len).collect::<Vec<_>>(), sizes, "{path}");
        assert_eq!(pages.concat().into_iter().collect::<BTreeSet<_>>().len(), sizes.iter().sum::<usize>(), "{path}");
        for unknown in ["01ARZ3NDEKTSV4RRFFQ69G5FAV", "x"] {
            let refusal = who.get(&format!("{path}&starting_after={unknown}")).await.error();
            assert!(refusal.starts_with("400") && refusal.contains(" starting_after: "), "{path}: {refusal}");
        }
    }
    app.reconcile().await;
}

#[tokio::test]
async fn rows_that_share_an_id_stay_on_one_page() {
    let app = TestApp::start().await;
    let partner = app.signed_in("partner", "user").await;
    let (first, second) = (app.open_purchase(&partner).await, app.open_purchase(&partner).await);
    for purchase in [&first, &second] {
        app.advance(60).await;
        app.pay(purchase, "pm_card_visa").await;
    }

    let expected = [[second.id.clone(), second.id], [first.id.clone(), first.id]];
    assert_eq!(pages(&partner, "/v1/payments/history?per_page=1").await, expected);
    let numbered = async |page| {
        rows(&partner.get(&format!("/v1/payments/history?per_page=3&page={page}")).await.ok()["data"], "id")
    };
    assert_eq!([numbered(1).await, numbered(2).await], [expected.concat(), Vec::new()]);
}
