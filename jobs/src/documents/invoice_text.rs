//! What an invoice, a credit note and its correction say.

use billing::payments::Payment;
use billing::reversals::Reversal;
use billing::{AccountId, Result, Time, accounts, calls, clock};
use documents::{Invoice, Party};

use crate::Context;

fn date(time: Time) -> String {
    time.format("%-d %B %Y").to_string()
}

pub async fn invoice(context: &Context, payment: &Payment) -> Result<Invoice> {
    let (db, amount) = (&context.db, payment.money().major().to_string());
    let (description, quantity, unit_price) = match payment.call_id.zip(payment.window_number) {
        Some((call, window)) => {
            let rate = calls::find(db, call).await?.terms.rate;
            (
                format!("{}\nPart {window} of call {call}", payment.title),
                format!("{} min", payment.amount / rate.minor),
                rate.major().to_string(),
            )
        }
        None => (payment.title.clone(), "1".into(), amount.clone()),
    };
    let seller = match &payment.seller_id {
        Some(seller) => Some(party(context, Some(seller), None, None).await?),
        None => None,
    };
    let facts = [
        ("Date of issue", date(clock::now(db).await?)),
        ("Date paid", date(payment.paid_at.unwrap_or(payment.created_at))),
        ("Payment reference", payment.id.to_string()),
        ("Stripe reference", payment.stripe_intent_id.clone().unwrap_or_default()),
    ];
    let on_behalf = if seller.is_some() { " Issued on behalf of the seller." } else { "" };
    Ok(Invoice {
        title: "Invoice".into(),
        facts: facts.map(|(label, value)| (label.into(), value)).into(),
        issuer: Party::clone(&context.issuer),
        buyer: party(context, payment.payer_id.as_ref(), payment.payer_name.clone(), payment.payer_email.clone())
            .await?,
        currency: payment.currency.upper(),
        note: format!("Paid in full.{on_behalf}"),
        seller,
        description,
        quantity,
        unit_price,
        amount,
    })
}

/// It names the parties as the invoice that it corrects did.
pub fn credit_note(invoice: Invoice, number: &str, payment: &Payment, refund: &Reversal, now: Time) -> Invoice {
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
        note: "Refunded to the original payment method.".into(),
        amount,
        ..invoice
    }
}

/// It cancels the credit note `number`, whose refund never reached the payer.
pub fn correction(note: Invoice, number: &str, payment: &Payment, refund: &Reversal, now: Time) -> Invoice {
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
        note: "The refund failed, so its credit note no longer stands. Nothing is due.".into(),
        amount,
        ..note
    }
}

/// What was given for this payment goes before what the account has on file.
async fn party(
    context: &Context,
    account: Option<&AccountId>,
    name: Option<String>,
    email: Option<String>,
) -> Result<Party> {
    let profile = match account {
        Some(account) => accounts::profile(&context.db, account).await?,
        None => accounts::Profile::default(),
    };
    let name = name.or(profile.name).or(account.map(AccountId::to_string)).unwrap_or("Guest".into());
    Ok(Party {
        name,
        details: [profile.address, email, profile.tax_id.map(|id| format!("Tax ID: {id}"))]
            .into_iter()
            .flatten()
            .collect(),
    })
}
