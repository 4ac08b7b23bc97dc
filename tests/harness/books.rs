use std::collections::BTreeMap;
use std::process::Command;

use super::{TestApp, Value, text};

impl TestApp {
    /// Its terms in minor units.
    pub async fn summary(&self, query: &str) -> BTreeMap<String, i64> {
        let summary = self.admin.get(&format!("/v1/admin/reports/summary?{query}")).await.ok();
        let terms = summary.as_object().unwrap().iter().filter(|(_, amount)| amount.is_number());
        terms.map(|(term, amount)| (term.clone(), text(amount).replace('.', "").parse().unwrap())).collect()
    }

    /// By how much each side of the summary's two identities differs from the other.
    pub async fn summary_gaps(&self, query: &str) -> [i64; 2] {
        let terms = self.summary(query).await;
        let sum = |names: &str| names.split(' ').map(|name| terms[name]).sum::<i64>();
        [
            sum("gross losses") - sum("refunds disputes tax earners_share platform_fees own_sales escrow"),
            sum("net_revenue stripe_fees losses adjustments") - sum("platform_fees own_sales exchange"),
        ]
    }

    /// Each book's balance as we give it, and as hledger works it out from the journal. Debits are positive.
    pub async fn trial_balances(&self, currency: &str) -> [BTreeMap<String, String>; 2] {
        let ours = self.admin.get(&format!("/v1/admin/reports/trial-balance?currency={currency}")).await.ok();
        let signed = |book: &Value| match text(&book["debit"]) {
            debit if debit.trim_matches(['0', '.']).is_empty() => format!("-{}", book["credit"]),
            debit => debit,
        };
        let ours = ours["data"].as_array().unwrap().iter().map(|book| (text(&book["book"]), signed(book))).collect();

        let journal = self.dir.path().join("books.journal");
        std::fs::write(&journal, self.admin.get("/v1/admin/ledger/export?format=journal").await.bytes).unwrap();
        let only = format!("cur:{}", currency.to_uppercase());
        super::needs("hledger");
        let report = Command::new("hledger")
            .arg("-f")
            .arg(journal)
            .args(["balance", "--depth=1", "--no-total", &only])
            .output()
            .unwrap();
        assert!(report.status.success(), "{}", String::from_utf8_lossy(&report.stderr));
        let report = String::from_utf8(report.stdout).unwrap();
        let lines = report.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        [ours, lines.map(|words| (words[2].into(), words[0].into())).collect()]
    }
}
