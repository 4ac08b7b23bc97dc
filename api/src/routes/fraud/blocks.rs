use billing::fraud::blocks;
use jobs::actions;
use poem::web::Data;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{Body, Operation, Paging, Result, State};
use crate::routes::Tag;
use crate::wire::{Created, Deleted, Name, Timestamp, created, page_type};

#[derive(Object)]
struct NewBlock {
    /// A payment that the card has made: a capture, a purchase or a sale.
    payment_id: Name,
}

#[derive(Object)]
pub struct Block {
    id: String,
    fingerprint: String,
    payment_id: Option<String>,
    /// Like `last_four`, it is gone once that payment's payer is erased.
    brand: Option<String>,
    last_four: Option<String>,
    created_at: Timestamp,
}

page_type!(BlockPage, Block);

impl From<blocks::Block> for Block {
    fn from(block: blocks::Block) -> Self {
        Self {
            id: block.id.to_string(),
            fingerprint: block.fingerprint,
            payment_id: block.payment_id.map(|id| id.to_string()),
            brand: block.brand,
            last_four: block.last_four,
            created_at: Timestamp(block.created_at),
        }
    }
}

pub struct BlockRoutes;

#[OpenApi(tag = "Tag::Fraud")]
impl BlockRoutes {
    /// Block the card behind a payment
    ///
    /// For an admin. Whoever saves it, its holds are declined, and a purchase or sale that it pays is refunded. What it
    /// has paid so far stays. A card that is blocked already answers with that block.
    #[oai(path = "/v1/admin/blocks", method = "post", operation_id = "createBlock")]
    async fn create(
        &self,
        _caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewBlock>,
    ) -> Result<Created<Block>> {
        let id = actions::fraud::block(&app, operation.id(), body.0.payment_id.0.parse()?).await??;
        Ok(created(blocks::find(&app.db, id).await?.into()))
    }

    /// List blocked cards, newest first
    ///
    /// For an admin or support.
    #[oai(path = "/v1/admin/blocks", method = "get", operation_id = "listBlocks")]
    async fn list(&self, _caller: Admin, app: State<'_>, Paging(page): Paging) -> Result<Json<BlockPage>> {
        Ok(BlockPage::new(page, blocks::page(&app.db, page).await?))
    }

    /// Unblock a card
    ///
    /// For an admin. What could not be refunded of its fraudulent payments is then their earners'.
    #[oai(path = "/v1/admin/blocks/:id", method = "delete", operation_id = "deleteBlock")]
    async fn delete(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Deleted> {
        actions::fraud::unblock(&app, id.parse()?).await?;
        Ok(Deleted::Done)
    }
}
