//! Answering a dispute.

use stripe_core::dispute::{RetrieveDispute, UpdateDispute, UpdateDisputeEvidence};

use crate::{Result, Stripe};

/// Stripe takes 4.5 MB of files for one dispute.
const FILE_BYTES_MAX: usize = 4_400_000;

/// How a dispute stands, apart from its money.
#[derive(Clone, Debug)]
pub struct Case {
    pub status: String,
    pub reason: String,
    /// Unix time. Nothing where the issuer takes no answer.
    pub due_by: Option<i64>,
    pub submissions: u64,
    /// `visa` or `mastercard`, while Stripe takes no evidence until that network's fee is acknowledged.
    pub fee_network: Option<&'static str>,
}

/// The first three take 20,000 characters each, and the others 5,000.
#[derive(Default)]
pub struct Evidence {
    pub text: Option<String>,
    pub product: String,
    pub activity: String,
    pub service_date: String,
    pub customer_name: Option<String>,
    pub customer_email: Option<String>,
    /// A PDF. One that is too large is left out.
    pub receipt: Option<Vec<u8>>,
}

impl From<&stripe_shared::Dispute> for Case {
    fn from(dispute: &stripe_shared::Dispute) -> Self {
        let eligibility = &dispute.evidence_details.enhanced_eligibility;
        let fees = [
            ("visa", eligibility.visa_compliance.as_ref().map(|fee| fee.status.as_str())),
            ("mastercard", eligibility.mastercard_compliance.as_ref().map(|fee| fee.status.as_str())),
        ];
        let unacknowledged = fees.into_iter().find(|(_, status)| *status == Some("requires_fee_acknowledgement"));
        Self {
            fee_network: unacknowledged.map(|(network, _)| network),
            status: dispute.status.as_str().into(),
            reason: dispute.reason.clone(),
            due_by: dispute.evidence_details.due_by.filter(|time| *time > 0),
            submissions: dispute.evidence_details.submission_count,
        }
    }
}

impl Stripe {
    pub async fn case(&self, dispute: &str) -> Result<Case> {
        Ok(Case::from(&RetrieveDispute::new(dispute).send(&self.read()).await?))
    }

    /// Stages the evidence, or submits it. Read the [case](Self::case) first: as a rule there is one submission.
    pub async fn send_evidence(&self, dispute: &str, evidence: Evidence, submit: bool, key: &str) -> Result<Case> {
        let receipt = match evidence.receipt.filter(|pdf| pdf.len() <= FILE_BYTES_MAX) {
            Some(pdf) => Some(self.write(&format!("{key}:file")).upload("dispute_evidence", &pdf).await?),
            None => None,
        };
        let fields = UpdateDisputeEvidence {
            uncategorized_text: evidence.text,
            product_description: Some(evidence.product),
            access_activity_log: Some(evidence.activity),
            service_date: Some(evidence.service_date),
            customer_name: evidence.customer_name,
            customer_email_address: evidence.customer_email,
            receipt,
            ..UpdateDisputeEvidence::new()
        };
        // Always said, since Stripe submits by default.
        Ok(Case::from(&UpdateDispute::new(dispute).evidence(fields).submit(submit).send(&self.write(key)).await?))
    }
}
