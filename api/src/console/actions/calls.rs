use billing::CallId;
use billing::calls::{self, Call};
use jobs::actions;
use poem::Response;

use super::{Action, Preview, go_to};
use crate::console::Visit;
use crate::edge::{Operation, Result};

pub struct EndCall {
    id: CallId,
    at_last_heartbeat: bool,
}

impl EndCall {
    fn request(&self, call: &Call) -> calls::Request {
        call.heartbeat_at.filter(|_| self.at_last_heartbeat).map_or(calls::Request::End, calls::Request::TrueEnd)
    }
}

impl Action for EndCall {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self { id: visit.get("id").parse()?, at_last_heartbeat: visit.get("as_of") == "heartbeat" })
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let mut call = calls::find(&visit.app.db, self.id).await?;
        let now = call.read_at;
        call.take(self.request(&call), now)?;
        let (cost, charged) = (call.current_cost(), call.total_charged());
        let rest = match cost.minor - charged.minor {
            more @ 0.. => format!("{} of that is still to be charged", cost.with(more)),
            less => format!("{} goes back to the guest", cost.with(-less)),
        };
        let when = if self.at_last_heartbeat { "as of its last heartbeat" } else { "when you confirm" };
        let effect = format!(
            "Ends the call {when}. As things stand it costs {cost}: {rest}. Whatever else is held is released."
        );
        Ok(Preview::new("End the call", effect))
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        let request = self.request(&calls::find(&visit.app.db, self.id).await?);
        actions::calls::request(&visit.app, self.id, operation.arrived, request).await?;
        go_to(&self.id)
    }
}
