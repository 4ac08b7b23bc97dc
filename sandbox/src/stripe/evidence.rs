//! Evidence for a dispute, and the files that go with it. There is one submission, and it is the default.

use serde_json::json;

use super::disputes::DisputeStatus;
use super::error::{Error, Result};
use super::params::Params;
use super::world::World;

const LONG: [&str; 3] = ["uncategorized_text", "product_description", "access_activity_log"];
const SHORT: [&str; 4] = ["service_date", "customer_name", "customer_email_address", "customer_purchase_ip"];
const FILES: [&str; 4] = ["receipt", "service_documentation", "customer_communication", "uncategorized_file"];

impl World {
    /// `file` is how an upload begins.
    pub fn create_file(&mut self, params: &mut Params) -> Result {
        let (purpose, start) = (params.required("purpose")?, params.required("file")?);
        params.finish()?;
        if purpose != "dispute_evidence" || !start.starts_with("%PDF") {
            return Err(Error::parameter(
                "parameter_invalid",
                "file",
                "The simulator takes PDF files as dispute evidence.",
            ));
        }
        let id = self.new_id("file");
        self.tables.files.put(&id, self.now);
        Ok(json!({ "id": id, "object": "file", "created": self.now, "purpose": purpose, "type": "pdf" }))
    }

    pub fn update_dispute(&mut self, id: &str, params: &mut Params) -> Result {
        let submit = params.choice("submit", &["true", "false"])?.as_deref() != Some("false");
        let (fields, mut dispute) = (params.nested("evidence"), self.tables.disputes.get(id)?.clone());
        params.finish()?;
        for (name, value) in &fields {
            let fits = match name.as_str() {
                name if LONG.contains(&name) => value.chars().count() <= 20_000,
                name if SHORT.contains(&name) => value.chars().count() <= 5000,
                name => FILES.contains(&name) && self.tables.files.get(value).is_ok(),
            };
            if !fits {
                return Err(Error::parameter("parameter_invalid", &format!("evidence[{name}]"), "Invalid evidence."));
            }
        }
        let reviewed = match dispute.status {
            DisputeStatus::NeedsResponse if self.now <= dispute.due_by() => DisputeStatus::UnderReview,
            DisputeStatus::WarningNeedsResponse if self.now <= dispute.due_by() => DisputeStatus::WarningUnderReview,
            _ => return Err(Error::refused("dispute_unexpected_state", "This dispute takes no more evidence.")),
        };
        if dispute.is_compliance {
            const FEE: &str = "evidence[enhanced_evidence][visa_compliance][fee_acknowledged]";
            return Err(Error::parameter("parameter_missing", FEE, "The network's fee must be acknowledged."));
        }
        dispute.evidence.extend(fields);
        if submit {
            (dispute.status, dispute.submissions) = (reviewed, dispute.submissions + 1);
        }
        let rendered = self.render_dispute(&dispute);
        self.tables.disputes.put(id, dispute);
        self.emit("charge.dispute.updated", &rendered);
        Ok(rendered)
    }
}
