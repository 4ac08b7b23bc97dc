//! What we can show for a payment.

use billing::calls::{self, Call};
use billing::payments::{Payment, Purpose};
use billing::purchases::offers::{self, OfferStatus};
use billing::{Time, accounts, invoices, reversals};
use foundation::Choices;
use gateway::Evidence;
use sqlx::PgPool;

use crate::Context;
use crate::documents::{InvoiceKind, IssueReceipt, store_receipt};

fn at(what: &str, time: Option<Time>) -> Option<String> {
    Some(format!("{what}: {}", time?.format("%Y-%m-%d %H:%M:%S UTC")))
}

/// Lines of times and amounts. No user's words are among them, so none can pass for our record.
pub async fn our_record(db: &PgPool, payment: &Payment) -> billing::Result<Vec<String>> {
    let mut lines = Vec::from_iter(at(&format!("Charged {}", payment.money()), payment.paid_at));
    match payment.purpose() {
        Purpose::Window { call, number } => lines.extend(of_call(&calls::find(db, call).await?, number)),
        Purpose::Product { .. } | Purpose::Sale => {}
        Purpose::Offer(offer) => {
            let offer = offers::find(db, offer).await?;
            let times = [
                ("Ordered", Some(offer.created_at)),
                ("Delivered", offer.delivered_at),
                ("The buyer objected", offer.objected_at),
            ];
            lines.extend(times.into_iter().filter_map(|(what, time)| at(what, time)));
            lines.extend(
                (offer.status == OfferStatus::Released).then(|| "The escrow was released to the seller".into()),
            );
        }
    }
    let refunds = reversals::of(db, payment.id).await?.into_iter().filter(|one| one.stands() && !one.is_dispute());
    lines.extend(
        refunds
            .take(50)
            .filter_map(|one| at(&format!("Refunded {}", payment.money().with(one.amount)), Some(one.created_at))),
    );
    Ok(lines)
}

fn of_call(call: &Call, window: i32) -> Vec<String> {
    let (seconds, rate) = (call.elapsed_seconds(), call.terms.rate);
    let heartbeat = call.heartbeat_at.filter(|last| Some(*last) > call.started_at);
    let ended = format!("The call ended ({})", call.end_reason.map_or("", Choices::word).replace('_', " "));
    let pauses =
        call.pause_times().flat_map(|(from, until)| [at("Paused, not charged", Some(from)), at("Resumed", until)]);
    let minutes = call.window(window).map_or(0, |window| window.captured_minor / rate.minor);
    let lines = [Some(format!("This charge is for {minutes} minutes at {rate}, part {window} of call {}", call.id))]
        .into_iter()
        .chain([at("The card was authorised for this part", call.window(window).and_then(|window| window.held_at))])
        .chain([at("The call started", call.started_at)])
        .chain(pauses)
        .chain([at("The last heartbeat of the connection", heartbeat), at(&ended, call.ended_at)])
        .chain([Some(format!(
            "In all {} min {} s, of which {} minutes were charged at {}",
            seconds / 60,
            seconds % 60,
            call.billed_minutes(),
            call.total_charged()
        ))]);
    lines.flatten().collect()
}

pub(super) async fn gather(context: &Context, payment: Payment, text: Option<String>) -> anyhow::Result<Evidence> {
    let payer = match &payment.payer_id {
        Some(payer) => accounts::profile(&context.db, payer).await?,
        None => accounts::Profile::default(),
    };
    let one_line = |text: String| text.replace(char::is_control, " ").chars().take(1000).collect::<String>();
    Ok(Evidence {
        text,
        activity: our_record(&context.db, &payment).await?.join("\n"),
        service_date: payment.paid_at.unwrap_or(payment.created_at).format("%Y-%m-%d").to_string(),
        receipt: receipt(context, &payment).await?,
        product: one_line(payment.title),
        customer_name: payment.payer_name.or(payer.name).map(one_line),
        customer_email: payment.payer_email.or(payer.email).map(one_line),
    })
}

/// The whole call's, or else the payment's invoice. A missing file must not cost the deadline.
async fn receipt(context: &Context, payment: &Payment) -> anyhow::Result<Option<Vec<u8>>> {
    let call = match payment.call_id {
        Some(call) => Some(calls::find(&context.db, call).await?),
        None => None,
    };
    let path = match call.and_then(|call| Some((call.id, IssueReceipt::path(&call, &call.receipt().ok()?)))) {
        Some((call, path)) => store_receipt(context, call).await.map(|()| Some(path))?,
        None => {
            if let Some(tx) = InvoiceKind::Invoice.write(context, payment.id).await? {
                tx.commit().await?;
            }
            invoices::find(&context.db, &payment.id.to_string()).await?.map(|invoice| invoice.path)
        }
    };
    Ok(match path {
        Some(path) if context.storage.has(&path).await? => {
            Some(context.storage.get(&path).await?.bytes().await?.into())
        }
        _ => None,
    })
}
