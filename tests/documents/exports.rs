//! Each export holds exactly the rows of its list.

use calamine::{Data, Reader, Xlsx};

use crate::harness::*;

const EXPORT: &str = "/v1/payments/history/export";

/// The id and amount of every row of a list, or of its export in each format.
async fn read(who: &Client, list: &str, query: &str) -> [Vec<String>; 4] {
    let file = async |format: &str| {
        let file = who.get(&format!("{list}/export?format={format}&{query}")).await;
        assert!(
            file.header("Content-Disposition").ends_with(&format!(".{}\"", format.to_lowercase())),
            "{}",
            file.text()
        );
        file.bytes
    };
    let listed = rows(&who.get(&format!("{list}?per_page=100&{query}")).await.ok()["data"], "id amount currency");
    let pick = |row: Vec<String>| format!("{} {} {}", row[1], row[row.len() - 2], row[row.len() - 1]);

    let csv = file("CSV").await;
    let csv = csv::Reader::from_reader(&csv[..])
        .records()
        .map(|row| pick(row.unwrap().iter().map(str::to_owned).collect()))
        .collect();
    let sheet = Xlsx::new(std::io::Cursor::new(file("xlsx").await)).unwrap().worksheet_range_at(0).unwrap().unwrap();
    let xlsx = sheet.rows().skip(1).map(|row| match row {
        [Data::DateTime(_), Data::String(id), .., Data::Float(amount), Data::String(currency)] => {
            format!("{id} {amount:.*} {currency}", if currency == "jpy" { 0 } else { 2 })
        }
        row => panic!("cells of the wrong type: {row:?}"),
    });
    let pdf = pdf_text(&file("pdf").await);
    let pdf = pdf
        .lines()
        .filter(|line| line.starts_with("2030-"))
        .map(|line| pick(line.split(' ').skip(1).map(str::to_owned).collect()));
    [listed, csv, xlsx.collect(), pdf.collect()]
}

#[tokio::test]
async fn every_format_holds_the_rows_and_totals_of_the_list() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    app.refund_at_stripe(&app.purchase("pm_card_visa").await.intent, 7000).await;
    app.advance(days(1)).await;
    let call = app
        .call_with(json!({ "host_id": "seller", "currency": "jpy", "rate_per_minute": 100, "window_minutes": 1 }))
        .await;
    app.advance(minutes(30)).await;
    call.end().await;
    seller.request("10.00").await.expect(201);
    app.settle().await;

    for (list, query, count) in [
        ("history", "", 32),
        ("history", "start_date=2030-01-07&end_date=2030-01-07", 2),
        ("history", "status=failed", 0),
        ("payouts", "", 1),
        ("payouts", "status=paid", 0),
    ] {
        let [listed, files @ ..] = read(&seller.client, &format!("/v1/payments/{list}"), query).await;
        assert_eq!(listed.len(), count);
        files.iter().for_each(|file| assert_eq!(*file, listed, "{list}?{query}"));
    }
    let statement = pdf_text(&seller.client.get(&format!("{EXPORT}?format=pdf")).await.bytes);
    assert!(
        statement.contains("Total earned 2790 JPY\nTotal earned 27.90 USD\n") && statement.contains("Page 2 of 2"),
        "{statement}"
    );
    assert_eq!(statement.matches("Date Reference Type").count(), 2);
}

#[tokio::test]
async fn a_name_stays_text_and_a_refund_stays_a_number() {
    let app = TestApp::start().await;
    app.service
        .put("/v1/products/MERCH/1", json!({ "seller_id": "seller", "title": "Café, \"noir\"", "amount": 100 }))
        .await
        .ok();
    app.service.put("/v1/accounts/seller", json!({ "name": "=1+1" })).await.ok();
    let buyer = app.buyer().await;
    let purchase = app.check_out(&buyer, json!({ "payFor": "MERCH", "payForId": "1" })).await;
    app.pay(&purchase, "pm_card_visa").await;
    app.refund_at_stripe(&purchase.intent, 7000).await;
    app.settle().await;

    let csv = buyer.get(&format!("{EXPORT}?timezone=Asia/Tokyo")).await;
    let mut book = Xlsx::new(std::io::Cursor::new(buyer.get(&format!("{EXPORT}?format=xlsx")).await.bytes)).unwrap();

    assert!(
        csv.bytes.starts_with("\u{feff}created_at,id,".as_bytes())
            && csv.text().contains("\r\n2030-01-07T18:00:00+09:00,")
    );
    assert!(
        csv.text().contains(",refund,paid,succeeded,\"Café, \"\"noir\"\"\",'=1+1,,,-70.00,0.00,-70.00,usd\r\n"),
        "{}",
        csv.text()
    );
    assert_eq!(book.worksheet_range_at(0).unwrap().unwrap()[(1, 6)], Data::String("=1+1".into()));
    assert!(book.worksheet_formula("Payment history").unwrap().is_empty());
}

#[tokio::test]
async fn a_repeat_joins_the_export_and_old_files_are_removed() {
    let app = Setup::new().no_worker().set("EXPORT_WAIT_SECONDS", "1").start().await;
    let user = app.signed_in("user", "user").await;
    let started = user.header("Prefer", "respond-async").get(EXPORT).await.expect(202);
    assert_eq!(user.get(EXPORT).await.expect(503)["error"]["details"]["job_id"], started["job_id"]);
    let _worker = app.worker();
    app.settle().await;

    let file = user.get(EXPORT).await;
    let job = user.get(&format!("/v1/jobs/{}", text(&started["job_id"]))).await.ok();
    let linked = app.anonymous.at(&text(&job["result"]["download_url"]));

    assert_eq!((file.status, file.bytes), (200, linked.get("").await.bytes));
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'export'").await, 1);
    app.advance(days(2)).await;
    assert_eq!(linked.get("").await.error(), "404 not_found no such file");
}

#[tokio::test]
async fn a_pdf_over_the_row_limit_suggests_csv() {
    let app = Setup::new().set("PDF_LIMIT_ROWS", "2").start().await;
    app.example_call().await;

    let refusal = app.host("host").await.client.get(&format!("{EXPORT}?format=pdf")).await.error();

    assert_eq!(
        refusal,
        "400 validation_error format: a PDF holds at most 2 rows, and this list has 3; use CSV, or fewer days"
    );
}
