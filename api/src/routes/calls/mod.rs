mod access;
mod change;
mod create;
mod receipt;
mod request;
mod stream;
mod wire;

use std::collections::HashSet;

use billing::CallId;
use billing::calls::{self, CallFilter, Request, WindowStatus};
use gateway::IntentStatus;
use jobs::actions::calls as actions;
use jobs::actions::heartbeats;
use jobs::calls::HoldWindow;
use poem::web::Data;
use poem_openapi::OpenApi;
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;

use self::access::{as_payer, find, find_as_host, find_as_payer};
use self::request::{CallEnd, Heartbeats, NewCall, NewCard};
use self::stream::CallStream;
use self::wire::{Call, CallChanged, CallCreated, CallPage, Challenge, HeartbeatsTaken};
use crate::edge::auth::{Anyone, Service};
use crate::edge::{ApiError, Body, Operation, Paging, Result, State};
use crate::routes::{Tag, cards};
use crate::wire::{Account, Choice, Name};

pub struct CallRoutes;

#[OpenApi(tag = "Tag::Calls")]
impl CallRoutes {
    /// Make a call and hold its first window
    ///
    /// For the service. A declined card answers 402 with `details.decline_code`. After a 202 the same body answers
    /// with that call, even without a key, while it is `pending`. One that was missed meanwhile answers 409.
    #[oai(path = "/v1/calls", method = "post", operation_id = "createCall")]
    async fn create(
        &self,
        caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewCall>,
    ) -> Result<CallCreated> {
        create::create(&app, &caller, &operation, body.0).await
    }

    /// Start a call that was made with `auto_start: false`
    ///
    /// For the service or the guest. After 5 minutes the call is `missed`, and this answers 409.
    #[oai(path = "/v1/calls/:id/start", method = "post", operation_id = "startCall")]
    async fn start(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
    ) -> Result<CallChanged> {
        let call = find_as_payer(&app, &caller, &id).await?;
        change::ask(&app, &caller, &operation, (call.id, Request::Start), |_| true).await
    }

    /// Say that a call is still going
    ///
    /// For the service or the guest. The answer shows whether the call has ended.
    #[oai(path = "/v1/calls/:id/heartbeat", method = "post", operation_id = "sendHeartbeat")]
    async fn heartbeat(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
    ) -> Result<Json<Call>> {
        let call = as_payer(&caller, heartbeats::find(&app, id.parse()?).await?)?;
        Ok(Json(Call::seen_by(&caller, heartbeats::record(&app, call, operation.arrived).await?)))
    }

    /// Say that up to 1,000 calls are still going
    ///
    /// For the service.
    #[oai(path = "/v1/calls/heartbeats", method = "post", operation_id = "sendHeartbeats")]
    async fn heartbeats(
        &self,
        _caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<Heartbeats>,
    ) -> Result<Json<HeartbeatsTaken>> {
        let ids: Vec<CallId> = body.0.call_ids.iter().filter_map(|id| id.parse().ok()).collect();
        let mut told: HashSet<_> =
            actions::heartbeats(&app, &ids, operation.arrived).await?.iter().map(CallId::to_string).collect();
        let inactive = body.0.call_ids.into_iter().filter(|id| told.insert(id.trim().to_uppercase())).collect();
        Ok(Json(HeartbeatsTaken { inactive }))
    }

    /// Pause a call
    ///
    /// For the service or the host, on a call made with `max_pause_seconds`. Paused time is not billed.
    #[oai(path = "/v1/calls/:id/pause", method = "post", operation_id = "pauseCall")]
    async fn pause(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
    ) -> Result<CallChanged> {
        let call = find_as_host(&app, &caller, &id).await?;
        change::ask(&app, &caller, &operation, (call.id, Request::Pause), |_| true).await
    }

    /// Resume a paused call
    ///
    /// For the service or the host.
    #[oai(path = "/v1/calls/:id/resume", method = "post", operation_id = "resumeCall")]
    async fn resume(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
    ) -> Result<CallChanged> {
        let call = find_as_host(&app, &caller, &id).await?;
        change::ask(&app, &caller, &operation, (call.id, Request::Resume), |_| true).await
    }

    /// Pay for the rest of a call with another card
    ///
    /// For the service or the guest. Holds that were due already stay with the old card. A declined hold is tried again at once, and the answer shows how that went.
    #[oai(path = "/v1/calls/:id/payment-method", method = "post", operation_id = "changeCallCard")]
    async fn change_card(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
        body: Body<NewCard>,
    ) -> Result<CallChanged> {
        let call = find_as_payer(&app, &caller, &id).await?;
        // The card of a repeat may have been deleted since, and is not used again.
        let card = match call.has_swapped_for(operation.id()) {
            true => call.card,
            false => cards::usable(&app, &caller, body.0.payment_method_id, call.terms.guest.as_ref()).await?,
        };
        let was_tried = |call: &calls::Call| {
            call.ended_at.is_some()
                || call.windows.iter().all(|window| match window.status {
                    WindowStatus::Pending => {
                        window.challenge_seen_at.is_some() && window.card_version >= call.card_version
                    }
                    WindowStatus::Declined => window.card_version >= call.card_version,
                    _ => true,
                })
        };
        change::ask(&app, &caller, &operation, (call.id, Request::change_card(operation.id(), card)), was_tried).await
    }

    /// Get the secret of the hold that waits for 3-D Secure
    ///
    /// For the service or the guest. Answers 409 if none waits. Once the challenge is passed, the call goes on by itself.
    #[oai(path = "/v1/calls/:id/authenticate", method = "post", operation_id = "authenticateCall")]
    async fn authenticate(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
    ) -> Result<Json<Challenge>> {
        operation.answers_with_secret();
        let mut call = find_as_payer(&app, &caller, &id).await?;
        call.catch_up(call.read_at);
        let none_waits = || ApiError::conflict("no hold of this call waits for 3-D Secure");
        let window = call.challenged_window().ok_or_else(none_waits)?;
        let intent = app.stripe.intent(window.intent.as_deref().ok_or_else(none_waits)?).await?;
        if let (IntentStatus::Open, Some(secret)) = (intent.status, intent.client_secret) {
            return Ok(Json(Challenge { client_secret: secret.expose().into() }));
        }
        // It has been answered, and Stripe's webhook has yet to come.
        jobs::actions::enqueue(&app, &HoldWindow { call: call.id, window: window.number }).await?;
        Err(none_waits())
    }

    /// End a call and settle it
    ///
    /// For the service or either party. The call ends when this request arrives. Ending twice is harmless.
    /// With `ended_at`, what was captured beyond it is refunded, also for 24 hours after a call that ended by itself was settled.
    #[oai(path = "/v1/calls/:id/end", method = "post", operation_id = "endCall")]
    async fn end(
        &self,
        caller: Anyone,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
        body: Body<CallEnd, false>,
    ) -> Result<CallChanged> {
        let call = find(&app, &caller, &id).await?;
        if body.0.ended_at.is_some() && !caller.is_service() {
            return Err(ApiError::forbidden("ended_at: only the service may say when a call ended"));
        }
        let end = body.0.ended_at.map_or(Request::End, |ended_at| Request::TrueEnd(ended_at.0));
        change::ask(&app, &caller, &operation, (call.id, end), |call| call.is_finished() && !call.awaits_refund).await
    }

    /// Get a call
    ///
    /// For the service or either party.
    #[oai(path = "/v1/calls/:id", method = "get", operation_id = "getCall")]
    async fn get(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Call>> {
        Ok(Json(Call::seen_by(&caller, find(&app, &caller, &id).await?)))
    }

    /// Follow a call
    ///
    /// For the service or either party. Sends the call at once and on every change, and a comment every 15 seconds.
    /// It closes after the call's last change, when the token expires, and at shutdown.
    #[oai(path = "/v1/calls/:id/stream", method = "get", operation_id = "streamCall")]
    async fn stream(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<CallStream> {
        let id = find(&app, &caller, &id).await?.id;
        CallStream::open(app.clone(), caller.0, id).await
    }

    /// Get a link to the receipt of a whole call
    ///
    /// For the service or either party. Answers 409 until the call is settled, and 404 if it never started.
    #[oai(path = "/v1/calls/:id/receipt", method = "get", operation_id = "getCallReceipt")]
    async fn receipt(
        &self,
        caller: Anyone,
        app: State<'_>,
        id: Path<String>,
    ) -> Result<Json<receipt::ReceiptDownload>> {
        receipt::download(&app, &caller, find(&app, &caller, &id).await?).await.map(Json)
    }

    /// List calls, newest first
    ///
    /// The service sees every call, and anyone else their own.
    #[oai(path = "/v1/calls", method = "get", operation_id = "listCalls")]
    async fn list(
        &self,
        caller: Anyone,
        app: State<'_>,
        Paging(page): Paging,
        status: Query<Option<Choice<calls::CallStatus>>>,
        host_id: Query<Option<Account>>,
        guest_id: Query<Option<Account>>,
        /// For the service.
        reference: Query<Option<Name>>,
    ) -> Result<Json<CallPage>> {
        if reference.is_some() && !caller.is_service() {
            return Err(ApiError::forbidden("reference: only the service may look a call up by it"));
        }
        let filter = CallFilter {
            party: (!caller.is_service()).then(|| caller.account.clone()),
            host: host_id.0.map(|host| host.0),
            guest: guest_id.0.map(|guest| guest.0),
            status: status.0.map(|status| status.0),
            reference: reference.0.map(|reference| reference.0),
            ..CallFilter::default()
        };
        Ok(CallPage::new::<Call>(page, filter.page(&app.db, page).await?.map(|call| Call::seen_by(&caller, call))))
    }
}
