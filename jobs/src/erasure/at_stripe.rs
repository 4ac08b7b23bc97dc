//! Taking an erased person out of what Stripe keeps for us.

use anyhow::bail;
use billing::erasure::{Target, Task, Wording};
use billing::{AccountId, cards};
use gateway::{Step, Traced, TracedKind};
use serde_json::Value;

use crate::Context;

/// One to rewrite an object and one to check it, with room for other erasures that touch it meanwhile.
const PASSES_MAX: usize = 4;

pub(super) async fn clean(context: &Context, account: &AccountId) -> anyhow::Result<()> {
    while let Some(task) = Task::next(&context.db, account).await? {
        match task.target {
            Target::Intent => scrub_by_id(context, TracedKind::Intent, &task.subject).await?,
            Target::Refund => scrub_by_id(context, TracedKind::Refund, &task.subject).await?,
            Target::Transfer => scrub_by_id(context, TracedKind::Transfer, &task.subject).await?,
            Target::IntentsOfCustomer => {
                for intent in context.stripe.traced_intents_of(&task.subject).await? {
                    scrub(context, intent).await?;
                }
            }
            Target::CustomersAtAddress => delete_unknown_customers(context, account, &task.subject).await?,
        }
        task.finish(&context.db).await?;
    }
    Ok(())
}

async fn scrub_by_id(context: &Context, kind: TracedKind, id: &str) -> anyhow::Result<()> {
    match context.stripe.traced(kind, id).await? {
        Some(object) => scrub(context, object).await,
        None => Ok(()),
    }
}

/// Compares again after each write, which may have undone what another erasure wrote.
async fn scrub(context: &Context, mut object: Traced) -> anyhow::Result<()> {
    for _ in 0..PASSES_MAX {
        let wording = wording(context, &object).await?;
        let trace = match Step::Creation.read::<Value>(&object.metadata) {
            Some(old) => Some(wording.applied_to(&context.db, old.clone()).await?).filter(|new| *new != old),
            None => None,
        };
        let Some(rewrite) = object.change_to(trace.as_ref(), wording.description.as_deref())? else { return Ok(()) };
        context.stripe.rewrite(&object, rewrite).await?;
        let Some(rewritten) = context.stripe.traced(object.kind, &object.id).await? else { return Ok(()) };
        object = rewritten;
    }
    bail!("{} does not keep what is written to it", object.id)
}

async fn wording(context: &Context, object: &Traced) -> billing::Result<Wording> {
    let field = |name: &str| object.metadata.get(name).filter(|_| matches!(object.kind, TracedKind::Intent));
    if let Some(call) = field("call_id").and_then(|id| id.parse().ok()) {
        return Wording::of_call(&context.db, call).await;
    }
    match field("payment_id").and_then(|id| id.parse().ok()) {
        Some(payment) => Wording::of_payment(&context.db, payment).await,
        None => Ok(Wording::default()),
    }
}

/// A recovery would take such a customer for a lost one, and bring its address back.
async fn delete_unknown_customers(context: &Context, account: &AccountId, address: &str) -> anyhow::Result<()> {
    for customer in context.stripe.customers_at(address).await? {
        let is_theirs = context.stripe.has_made(&customer.metadata) == Some(true)
            && customer.metadata.get("account_id").is_some_and(|owner| owner == account.as_str());
        if is_theirs && !cards::knows_customer(&context.db, &customer.id).await? {
            context.stripe.delete_customer(&customer.id).await?;
        }
    }
    Ok(())
}
