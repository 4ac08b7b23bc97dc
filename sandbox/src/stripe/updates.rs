//! Changing an object's metadata and description. Stripe allows that in any status.

use super::error::{Error, Result};
use super::params::{METADATA_KEYS_MAX, Metadata, Params};
use super::world::World;

struct Update {
    metadata: Metadata,
    description: Option<String>,
}

impl Update {
    fn of_metadata(params: &mut Params) -> Result<Self> {
        let metadata = params.metadata()?;
        params.finish()?;
        Ok(Self { metadata, description: None })
    }

    fn with_description(params: &mut Params) -> Result<Self> {
        let description = params.text("description");
        Ok(Self { description, ..Self::of_metadata(params)? })
    }

    /// Keys that are not named stay, and an empty value removes its key.
    fn merge_into(&self, metadata: &mut Metadata) -> Result<()> {
        let mut merged = metadata.clone();
        merged.extend(self.metadata.clone());
        merged.retain(|_, value| !value.is_empty());
        if merged.len() > METADATA_KEYS_MAX {
            return Err(Error::parameter("parameter_invalid", "metadata", "Metadata holds 50 keys."));
        }
        *metadata = merged;
        Ok(())
    }
}

impl World {
    /// Its charges keep the copy that they were made with.
    pub fn update_payment_intent(&mut self, id: &str, params: &mut Params) -> Result {
        let (update, intent) = (Update::with_description(params)?, self.tables.payment_intents.get_mut(id)?);
        update.merge_into(&mut intent.metadata)?;
        intent.description = update.description.or(intent.description.take());
        Ok(intent.render())
    }

    pub fn update_charge(&mut self, id: &str, params: &mut Params) -> Result {
        let (update, charge) = (Update::with_description(params)?, self.tables.charges.get_mut(id)?);
        update.merge_into(&mut charge.metadata)?;
        charge.description = update.description.or(charge.description.take());
        Ok(charge.render())
    }

    pub fn update_refund(&mut self, id: &str, params: &mut Params) -> Result {
        let (update, refund) = (Update::of_metadata(params)?, self.tables.refunds.get_mut(id)?);
        update.merge_into(&mut refund.metadata)?;
        Ok(refund.render())
    }

    pub fn update_transfer(&mut self, id: &str, params: &mut Params) -> Result {
        let (update, transfer) = (Update::of_metadata(params)?, self.tables.transfers.get_mut(id)?);
        update.merge_into(&mut transfer.metadata)?;
        Ok(transfer.render())
    }
}
