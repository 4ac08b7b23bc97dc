//! What the database itself refuses, and what the audit finds.

use crate::harness::*;

#[tokio::test]
async fn the_database_refuses_every_wrong_write() {
    let app = TestApp::start().await;
    let insert = |legs: &str| format!("INSERT INTO ledger_entries (cause, leg, book, currency, amount) VALUES {legs}");
    let booking = insert("('a', 1, 'stripe', 'usd', -5), ('a', 2, 'sales', 'usd', 5)");
    let mut app = app;
    app.expects_damage = true;
    app.execute(&booking).await.unwrap();

    for (sql, reason) in [
        (booking.clone(), "duplicate key"),
        (insert("('b', 1, 'stripe', 'usd', -5), ('b', 2, 'sales', 'usd', 4)"), "sum to zero"),
        (insert("('b', 1, 'stripe', 'usd', -5), ('b', 2, 'sales', 'eur', 5)"), "one currency"),
        (insert("('a', 3, 'stripe', 'usd', -5), ('a', 4, 'sales', 'usd', 5)"), "must be whole"),
        (insert("('b', 1, 'stripe', 'usd', -5), ('b', 2, 'earnings', 'usd', 5)"), "check constraint"),
        ("UPDATE ledger_entries SET amount = -amount".into(), "append-only"),
        ("DELETE FROM ledger_entries".into(), "append-only"),
        ("TRUNCATE ledger_entries".into(), "append-only"),
    ] {
        let refusal = app.execute(&sql).await.unwrap_err().to_string();
        assert!(refusal.contains(reason), "{sql}: {refusal}");
    }
    assert_eq!(app.book("sales").await, 5);
}

#[tokio::test]
async fn the_audit_names_each_kind_of_damage() {
    let mut app = TestApp::start().await;
    app.example_call().await;
    assert_eq!(app.run(&["audit"]).stdout, b"0 differences\n");
    app.expects_damage = true;

    for (damage, finding) in [
        ("UPDATE balances SET paid_out = 1", "keeps 6696 earned and 1 paid out"),
        ("UPDATE daily_earnings SET amount = 1", "keeps 1 usd for 2030-01-07"),
        ("UPDATE history SET amount = 1 WHERE direction = 'earned'", "its history sums to 3"),
        (
            "INSERT INTO list_count_changes SELECT 'history', account_id, 'earner', currency, status, 9 - count(*) FROM history GROUP BY 2, 4, 5",
            "counts 9 succeeded rows",
        ),
        ("UPDATE payment_shares SET amount = 1", "and 2 in shares"),
        ("UPDATE call_windows SET captured = 999", "with 999 captured"),
        (
            "ALTER TABLE ledger_entries DISABLE TRIGGER USER; DELETE FROM ledger_entries WHERE book = 'fees'",
            "is off by -210 usd",
        ),
    ] {
        app.execute(damage).await.unwrap();
        let audit = app.run(&["audit"]);
        let report = String::from_utf8(audit.stdout).unwrap();
        assert_eq!(audit.status.code(), Some(1));
        assert!(report.contains(finding), "{damage}: {report}");
    }
}
