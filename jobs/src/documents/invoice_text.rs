//! What an invoice, a credit note and its correction say.

use billing::accounts::Profile;
use billing::invoices::Facts;
use billing::payments::{Payment, Purpose};
use billing::reversals::Reversal;
use billing::{AccountId, Money, Time};
use chrono_tz::Tz;
use documents::{Invoice, Party};

const TAX_ID: &str = "Tax ID: ";

fn date(time: chrono::DateTime<Tz>) -> String {
    time.format("%-d %B %Y").to_string()
}

/// The net amount and the tax that `gross` is made of.
fn tax_lines(payment: &Payment, gross_minor: i64, tax_minor: i64) -> Vec<(String, String)> {
    let major = |minor| Money::new(minor, payment.currency).major().to_string();
    let lines =
        |tax: &billing::Tax| [("Net".into(), major(gross_minor - tax_minor)), (tax.to_string(), major(tax_minor))];
    payment.tax.iter().flat_map(lines).collect()
}

pub fn invoice(payment: &Payment, known: &Facts, issuer: &Party, zone: Tz) -> Invoice {
    let amount = payment.money().major().to_string();
    let (description, quantity, unit_price) = match (payment.purpose(), known.rate(payment)) {
        (Purpose::Window { call, number }, Some(rate)) => (
            format!("{}\nPart {number} of call {call}", payment.title),
            format!("{} min", payment.amount / rate.minor),
            rate.major().to_string(),
        ),
        (Purpose::Window { .. } | Purpose::Offer(_) | Purpose::Product { .. } | Purpose::Sale, _) => {
            (payment.title.clone(), "1".into(), amount.clone())
        }
    };
    let seller = payment.seller_id.as_ref().map(|account| seller(account, known.profile(account)));
    let payer = payment.payer_id.as_ref().map(|account| (account, known.profile(account)));
    let date = |time: Time| date(time.with_timezone(&zone));
    let facts = [
        ("Date of issue", date(known.now)),
        ("Date paid", date(payment.paid_at.unwrap_or(payment.created_at))),
        ("Payment reference", payment.id.to_string()),
        ("Stripe reference", payment.stripe_intent_id.clone().unwrap_or_default()),
    ];
    let on_behalf = if seller.is_some() { " Issued on behalf of the seller." } else { "" };
    Invoice {
        title: "Invoice".into(),
        facts: facts.map(|(label, value)| (label.into(), value)).into(),
        issuer: issuer.clone(),
        buyer: buyer(payer, payment.payer_name.clone()),
        subtotals: tax_lines(payment, payment.amount, payment.tax_amount().minor),
        total: None,
        currency: payment.currency.upper(),
        note: format!("Paid in full.{on_behalf}"),
        seller,
        description,
        quantity,
        unit_price,
        amount,
    }
}

/// It names the parties as the invoice that it corrects did, as far as a new one may.
pub fn credit_note(
    invoice: Invoice,
    number: &str,
    payment: &Payment,
    refund: &Reversal,
    now: chrono::DateTime<Tz>,
) -> Invoice {
    let amount = payment.money().with(-refund.amount).major().to_string();
    let facts = [
        ("Date of issue", date(now)),
        ("Corrects invoice", number.into()),
        ("Refund reference", refund.id.to_string()),
        ("Payment reference", payment.id.to_string()),
    ];
    Invoice {
        title: "Credit note".into(),
        facts: facts.map(|(label, value)| (label.into(), value)).into(),
        description: format!(
            "{}: {}",
            if refund.amount < payment.amount { "Partial refund" } else { "Refund" },
            invoice.description
        ),
        quantity: "1".into(),
        unit_price: amount.clone(),
        subtotals: tax_lines(payment, -refund.amount, -payment.tax_in(refund).minor),
        note: "Refunded to the original payment method.".into(),
        amount,
        ..discreet(invoice)
    }
}

/// It cancels the credit note `number`, whose refund never reached the payer.
pub fn correction(
    note: Invoice,
    number: &str,
    payment: &Payment,
    refund: &Reversal,
    now: chrono::DateTime<Tz>,
) -> Invoice {
    let amount = payment.money().with(refund.amount).major().to_string();
    let facts = [
        ("Date of issue", date(now)),
        ("Corrects credit note", number.into()),
        ("Refund reference", refund.id.to_string()),
        ("Payment reference", payment.id.to_string()),
    ];
    Invoice {
        title: "Correcting invoice".into(),
        facts: facts.map(|(label, value)| (label.into(), value)).into(),
        description: format!("Cancelled: {}", note.description),
        unit_price: amount.clone(),
        subtotals: tax_lines(payment, refund.amount, payment.tax_in(refund).minor),
        note: "The refund failed, so its credit note no longer stands. Nothing is due.".into(),
        amount,
        ..discreet(note)
    }
}

/// The name that was given for this payment goes before the account's.
pub(super) fn buyer(account: Option<(&AccountId, Profile)>, name: Option<String>) -> Party {
    let mut buyer = match account {
        Some((account, profile)) => party(account, profile),
        None => Party { name: "Guest".into(), details: Vec::new() },
    };
    buyer.name = name.unwrap_or(buyer.name);
    without_e_mail(buyer, "Buyer")
}

pub(super) fn seller(account: &AccountId, profile: Profile) -> Party {
    discreet_seller(party(account, profile))
}

fn party(account: &AccountId, profile: Profile) -> Party {
    let details = [profile.address, profile.tax_id.map(|id| format!("{TAX_ID}{id}"))].into_iter().flatten().collect();
    Party { name: profile.name.unwrap_or(account.to_string()), details }
}

/// Both parties read the same paper. One from an earlier release may say more than a new one does.
fn discreet(paper: Invoice) -> Invoice {
    Invoice { buyer: without_e_mail(paper.buyer, "Buyer"), seller: paper.seller.map(discreet_seller), ..paper }
}

pub(super) fn without_tax_ids(mut paper: Invoice) -> Invoice {
    for party in [&mut paper.issuer, &mut paper.buyer].into_iter().chain(&mut paper.seller) {
        party.details.retain(|detail| !detail.starts_with(TAX_ID));
    }
    paper
}

/// Without a tax id, the address is likely their home.
fn discreet_seller(mut seller: Party) -> Party {
    if !seller.details.iter().any(|detail| detail.starts_with(TAX_ID)) {
        seller.details.clear();
    }
    without_e_mail(seller, "Seller")
}

/// Some logins give the address as the name, or as the account's id.
fn without_e_mail(mut party: Party, otherwise: &str) -> Party {
    let has_address = |text: &str| {
        text.split_whitespace().any(|word| word.split_once('@').is_some_and(|(_, domain)| domain.contains('.')))
    };
    party.details.retain(|detail| !has_address(detail));
    if has_address(&party.name) { Party { name: otherwise.into(), ..party } } else { party }
}
