//! Disputes. Opening one withdraws the amount and a fee; winning returns only the amount.
//! One that is won in part ends as lost, with that part returned.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::Params;
use super::world::World;

const FEE: i64 = 1500;
const ANSWER_WITHIN: i64 = 14 * super::DAY;

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DisputeStatus {
    /// An inquiry, which takes nothing.
    WarningNeedsResponse,
    WarningUnderReview,
    NeedsResponse,
    UnderReview,
    Won,
    Lost,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Dispute {
    id: String,
    created: i64,
    charge: String,
    intent: String,
    amount: i64,
    currency: String,
    pub status: DisputeStatus,
    transactions: Vec<String>,
    #[serde(default)]
    pub evidence: BTreeMap<String, String>,
    #[serde(default)]
    pub submissions: u32,
    /// One about the network's rules, whose fee must be acknowledged with the evidence.
    #[serde(default)]
    pub is_compliance: bool,
}

impl Dispute {
    pub fn blocks_refunds(&self) -> bool {
        matches!(self.status, DisputeStatus::NeedsResponse | DisputeStatus::UnderReview | DisputeStatus::Lost)
    }

    pub fn due_by(&self) -> i64 {
        self.created + ANSWER_WITHIN
    }
}

impl World {
    pub fn render_dispute(&self, dispute: &Dispute) -> Value {
        let transactions = dispute.transactions.iter().filter_map(|id| self.tables.balance_transactions.get(id).ok());
        let mut evidence = json!(dispute.evidence);
        evidence["enhanced_evidence"] = json!({});
        let (reason, kinds, eligibility) = match dispute.is_compliance {
            true => (
                "noncompliant",
                json!(["visa_compliance"]),
                json!({ "visa_compliance": { "status": "requires_fee_acknowledgement" } }),
            ),
            false => ("fraudulent", json!([]), json!({})),
        };
        json!({
            "id": dispute.id, "object": "dispute", "created": dispute.created, "livemode": false, "charge": dispute.charge,
            "payment_intent": dispute.intent, "amount": dispute.amount, "currency": dispute.currency, "status": dispute.status,
            "balance_transactions": transactions.map(|transaction| transaction.render(self.now)).collect::<Vec<_>>(),
            "reason": reason, "metadata": {}, "is_charge_refundable": !dispute.blocks_refunds(),
            "enhanced_eligibility_types": kinds, "evidence": evidence,
            "evidence_details": {
                "enhanced_eligibility": eligibility, "has_evidence": !dispute.evidence.is_empty(), "due_by": dispute.due_by(),
                "past_due": self.now > dispute.due_by(), "submission_count": dispute.submissions,
            },
        })
    }

    pub fn list_disputes(&self, params: &mut Params) -> Result {
        let intent = params.text("payment_intent");
        let matches = |dispute: &Dispute| {
            intent.as_ref().is_none_or(|intent| *intent == dispute.intent).then_some(dispute.created)
        };
        self.tables.disputes.list(params, matches, |dispute| self.render_dispute(dispute))
    }

    /// In the same change that opens it, so that no reader sees it otherwise.
    pub fn make_compliance_dispute(&mut self, id: &str) -> Result {
        self.tables.disputes.get_mut(id)?.is_compliance = true;
        Ok(self.render_dispute(self.tables.disputes.get(id)?))
    }

    /// Opens a payment's dispute, or moves it on. By default it is for the whole charge.
    pub fn set_dispute(&mut self, intent: &str, status: DisputeStatus, amount: Option<i64>, returned: i64) -> Result {
        use DisputeStatus::{Lost, NeedsResponse, UnderReview, WarningNeedsResponse, WarningUnderReview, Won};
        let charge = self.tables.charges.get(&self.captured_charge(intent)?)?.clone();
        let known = charge.dispute.as_ref().map(|id| self.tables.disputes.get(id).cloned()).transpose()?;
        if returned > known.as_ref().filter(|_| status == Lost).map_or(0, |known| known.amount) {
            return Err(Error::parameter(
                "parameter_invalid",
                "returned",
                "Only a lost dispute returns part of its amount.",
            ));
        }
        let has_returned = known.as_ref().is_some_and(|known| known.transactions.len() > 1);
        let events: &[&str] = match (known.as_ref().map(|known| known.status), status) {
            (None, WarningNeedsResponse) => &["created"],
            (None, NeedsResponse) => &["created", "funds_withdrawn"],
            (Some(WarningNeedsResponse | WarningUnderReview), NeedsResponse) => &["updated", "funds_withdrawn"],
            (Some(NeedsResponse | UnderReview), Lost) if returned > 0 => &["closed", "funds_reinstated"],
            (Some(NeedsResponse | UnderReview), Lost) => &["closed"],
            (Some(NeedsResponse | UnderReview | Lost), Won) if !has_returned => &["closed", "funds_reinstated"],
            _ => {
                return Err(Error::refused(
                    "dispute_unexpected_state",
                    "A charge is disputed once: needs_response, then won or lost.",
                ));
            }
        };
        let is_new = known.is_none();
        let mut dispute = known.unwrap_or_else(|| Dispute {
            id: self.new_id("du"),
            created: self.now,
            charge: charge.id.clone(),
            intent: intent.into(),
            amount: amount.unwrap_or(charge.captured).max(1),
            currency: charge.currency.clone(),
            status,
            transactions: Vec::new(),
            evidence: BTreeMap::new(),
            submissions: 0,
            is_compliance: false,
        });
        dispute.status = status;
        let moved = [(NeedsResponse, -dispute.amount, FEE), (Won, dispute.amount, 0), (Lost, returned, 0)]
            .into_iter()
            .find(|(on, amount, _)| *on == status && *amount != 0);
        if let Some((_, amount, fee)) = moved {
            let (settled, settled_in) = self.settled(&charge, amount);
            let transaction = self.transact("adjustment", &dispute.id, &settled_in, settled, fee, 0);
            self.note_rate(&transaction, &charge)?;
            dispute.transactions.push(transaction);
        }

        let rendered = self.render_dispute(&dispute);
        self.tables.charges.get_mut(&charge.id)?.dispute = Some(dispute.id.clone());
        self.tables.disputes.put(&dispute.id.clone(), dispute);
        events.iter().for_each(|event| self.emit(&format!("charge.dispute.{event}"), &rendered));
        if is_new {
            self.settle_suspicions(intent, "disputed");
        }
        Ok(rendered)
    }
}
