//! A connected account, a Transfer and its reversal, and a payout to a bank.

use std::time::Duration;

use super::{Exercise, Verdict, either, expect, label, new_key};
use crate::{AccountDetails, BankPayoutStatus, PayoutRequest, Result, StripeError};

const LARGEST_MINOR: i64 = 99_999_999;
/// Even test values take Stripe a while to verify.
const TRIES_MAX: u32 = 30;
const PAUSE: Duration = Duration::from_secs(3);

/// Stripe's test values for a person who passes every check.
const VERIFIED_PERSON: [(&str, &str); 12] = [
    ("business_type", "individual"),
    ("business_profile[mcc]", "7299"),
    ("business_profile[url]", "https://accessible.stripe.com"),
    ("individual[first_name]", "Holdfast"),
    ("individual[last_name]", "Doctor"),
    ("individual[email]", "doctor@example.com"),
    ("individual[phone]", "0000000000"),
    ("individual[dob][day]", "1"),
    ("individual[dob][month]", "1"),
    ("individual[dob][year]", "1901"),
    ("individual[address][line1]", "address_full_match"),
    ("tos_acceptance[ip]", "192.0.2.1"),
];
const IN_THE_US: [(&str, &str); 5] = [
    ("individual[id_number]", "000000000"),
    ("individual[address][city]", "San Francisco"),
    ("individual[address][state]", "CA"),
    ("individual[address][postal_code]", "94103"),
    ("individual[address][country]", "US"),
];

/// The country, currency, routing number and account number of a test bank. The first within reach is paid.
const BANKS: [[&str; 4]; 3] = [
    ["US", "usd", "110000000", "000123456789"],
    ["AU", "aud", "110000", "000123456"],
    ["JP", "jpy", "1100000", "0001234"],
];
const CAN_BE_PAID: &str = "a verified account with a bank can be paid";

impl Exercise<'_> {
    pub(super) async fn payouts(&self) {
        let Some(own) = self.need("a connected account can be made and sent to onboarding", self.open(None)).await
        else {
            return;
        };
        self.test("a Transfer out of the platform's region is refused", self.overreach()).await;
        let Some(account) = self.payable(own).await else { return };
        self.test("a Transfer without funds is refused, and that is stored under its key", self.overdraw(&account))
            .await;
        self.test("a Transfer can be found again and reversed", self.reverse(&account)).await;
        self.test("what a Transfer came to can be paid out to the bank", self.pay(&account)).await;
        self.test("a deleted account reads as gone", async {
            self.delete(&format!("/accounts/{account}")).await?;
            Ok(expect(self.stripe.try_account(&account).await?.is_none(), "it is still shown"))
        })
        .await;
    }

    async fn payable(&self, own: String) -> Option<String> {
        let home = self.platform.country.as_str();
        let Some(bank) = BANKS.into_iter().find(|[country, ..]| self.stripe.reaches(home, country)) else {
            self.say(CAN_BE_PAID, Verdict::Differs(format!("not tried: there are no test values for {home}")));
            return None;
        };
        let verified = async {
            let account = if home == bank[0] { own } else { self.open(Some(bank[0])).await? };
            self.verify(&account, bank).await.map(|()| account)
        };
        match verified.await {
            // Only the US's test values are known to be all that Stripe wants.
            Err(error) if bank[0] != "US" && !matches!(error, StripeError::Setup(_)) => {
                self.say(CAN_BE_PAID, Verdict::Differs(format!("not tried: {error}")));
                None
            }
            verified => self.need(CAN_BE_PAID, async { verified }).await,
        }
    }

    async fn overreach(&self) -> Result<Verdict> {
        let Some(abroad) = ["AU", "US"].into_iter().find(|to| !self.stripe.reaches(&self.platform.country, to)) else {
            return Ok(Verdict::Differs("not tried: CONNECT_MORE_COUNTRIES leaves no country to try".into()));
        };
        let sent = async {
            let account = self.open(Some(abroad)).await?;
            self.stripe.transfer(&self.request(&account, self.amount_minor / 4), &self.attempt()).await
        };
        Ok(match sent.await {
            Ok(_) => Verdict::Differs(format!("it reaches {abroad}; name such countries in CONNECT_MORE_COUNTRIES")),
            Err(error @ StripeError::Unknown { .. }) => return Err(error),
            Err(error) => either(error.is_refusal("transfers_not_allowed"), error),
        })
    }

    async fn open(&self, country: Option<&str>) -> Result<String> {
        let details = AccountDetails { country: country.map(str::to_owned), account_token: None };
        let account = self.stripe.create_account_with(&details, label(), &self.attempt()).await?;
        self.delete_later(format!("/accounts/{account}"));
        self.stripe.onboarding_link(&account, "https://example.com/again", "https://example.com/done").await?;
        Ok(account)
    }

    async fn verify(&self, account: &str, [country, currency, routing, number]: [&str; 4]) -> Result<()> {
        let (now, local) = (self.began.to_string(), if country == "US" { &IN_THE_US[..] } else { &[] });
        let details = [&VERIFIED_PERSON[..], local, &[("tos_acceptance[date]", &now)]].concat();
        self.post(&format!("/accounts/{account}"), &details).await?;
        let bank = [
            ("bank_account[country]", country),
            ("bank_account[currency]", currency),
            ("bank_account[routing_number]", routing),
            ("bank_account[account_number]", number),
        ];
        let token = self.post("/tokens", &bank).await?;
        self.stripe.add_bank(account, token["id"].as_str().unwrap_or_default(), &self.attempt()).await?;
        let mut wanted = Vec::new();
        for _ in 0..TRIES_MAX {
            match self.stripe.account(account).await? {
                read if read.payouts_enabled => return Ok(()),
                read => wanted = read.requirements,
            }
            tokio::time::sleep(PAUSE).await;
        }
        Err(StripeError::unknown(format!("payouts are still not enabled; Stripe wants [{}]", wanted.join(", "))))
    }

    fn request<'a>(&'a self, account: &'a str, amount_minor: i64) -> PayoutRequest<'a> {
        PayoutRequest { payout: new_key(), account, amount_minor, currency: &self.platform.default_currency }
    }

    async fn overdraw(&self, account: &str) -> Result<Verdict> {
        let funds = self.stripe.platform_funds().await?.remove(&self.platform.default_currency).unwrap_or(0);
        if funds >= LARGEST_MINOR - 1 {
            return Ok(Verdict::Differs("not tried: the test balance covers any Transfer".into()));
        }
        let attempt = self.attempt();
        match self.stripe.transfer(&self.request(account, LARGEST_MINOR), &attempt).await {
            Err(error) if error.is_refusal("balance_insufficient") => {}
            answer => return answer.map(|made| Verdict::Failed(format!("{} went through", made.id))),
        }
        // Stripe objects to other parameters only under a key that it has stored.
        let again = self.stripe.transfer(&self.request(account, LARGEST_MINOR - 1), &attempt).await;
        Ok(either(again.is_err_and(|error| error.is_key_spent()), "it is refused, and not stored"))
    }

    async fn reverse(&self, account: &str) -> Result<Verdict> {
        let request = self.request(account, self.amount_minor / 4);
        let made = self.stripe.transfer(&request, &self.attempt()).await?;
        if self.stripe.transfers_of(&request.payout).await?.is_empty() {
            return Ok(Verdict::Failed(format!("{} is not listed at once", made.id)));
        }
        match self.stripe.reverse_transfer(&made.id, &new_key()).await {
            Err(error) if error.is_refusal("balance_insufficient") => {
                Ok(Verdict::Differs("its funds are pending at first".into()))
            }
            reversed => reversed.map(|()| Verdict::Held),
        }
    }

    async fn pay(&self, account: &str) -> Result<Verdict> {
        let request = self.request(account, self.amount_minor / 4);
        let made = self.stripe.transfer(&request, &self.attempt()).await?;
        let Some(arrival) = self.stripe.arrival(&made.id).await? else {
            return Ok(Verdict::Differs("Stripe does not say at once what it came to".into()));
        };
        let request = PayoutRequest { amount_minor: arrival.net_minor(), currency: &arrival.currency, ..request };
        match self.stripe.pay_bank(&request, &self.attempt()).await {
            Err(error) if error.is_refusal("balance_insufficient") => {
                Ok(Verdict::Differs("its funds are pending at first".into()))
            }
            sent => {
                let status = self.stripe.bank_payout(account, &sent?.id).await?.status;
                Ok(expect(!matches!(status, BankPayoutStatus::Failed(_)), format!("the payout is {status:?}")))
            }
        }
    }
}
