use billing::{AdjustmentId, adjustments};
use jobs::actions;
use poem::web::Data;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{Body, Operation, Result, State};
use crate::routes::Tag;
use crate::wire::{Account, Amount, Created, CurrencyCode, Major, Note, Timestamp, created};

#[derive(Object)]
struct NewAdjustment {
    account_id: Account,
    /// In major units. A negative one is taken from the account.
    amount: Amount,
    currency: Option<CurrencyCode>,
    /// Why. The account's owner is not shown it.
    memo: Note,
}

#[derive(Object)]
struct Adjustment {
    id: String,
    account_id: String,
    amount: Major,
    currency: String,
    memo: String,
    created_at: Timestamp,
}

pub struct AdjustmentRoutes;

#[OpenApi(tag = "Tag::BackOffice")]
impl AdjustmentRoutes {
    /// Add to an account's earnings, or take from them
    ///
    /// For an admin, and never to their own account. The platform bears it.
    #[oai(path = "/v1/admin/adjustments", method = "post", operation_id = "createAdjustment")]
    async fn create(
        &self,
        caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewAdjustment>,
    ) -> Result<Created<Adjustment>> {
        let (id, new): (AdjustmentId, _) = (operation.id(), body.0);
        let amount = new.amount.money("amount", CurrencyCode::or_usd(new.currency))?;
        let made = adjustments::Adjustment { account: new.account_id.0, amount, memo: new.memo.0 };
        Ok(created(Adjustment {
            created_at: Timestamp(actions::accounts::adjust(&app, id, &caller.account, &made).await?),
            id: id.to_string(),
            account_id: made.account.to_string(),
            amount: Major(amount),
            currency: amount.currency.to_string(),
            memo: made.memo,
        }))
    }
}
