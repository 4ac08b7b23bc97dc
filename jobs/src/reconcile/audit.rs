//! A scan that only reports. What was on its way when its page was read gets further looks.

use std::collections::HashMap;

use super::scan::{Scan, not_shown};
use crate::Context;
use crate::balance::{self, Audit, NEWS_TAKES, Patience};

/// Differences that one page showed.
struct Suspects {
    /// The place before that page.
    place: Scan,
    /// Each subject with its description.
    found: Vec<(String, String)>,
}

/// Every difference between all of Stripe and our records. It changes nothing.
pub async fn audit_all(context: &Context) -> anyhow::Result<Audit> {
    let (mut scan, mut pages) = (Scan::begin(context, None).await?, Vec::new());
    while !scan.is_done() {
        let (place, compared) = (scan.clone(), scan.step(context, false).await?.into_iter());
        let found: Vec<_> = compared.filter_map(|one| Some((one.subject, one.difference?.description))).collect();
        pages.extend((!found.is_empty()).then_some(Suspects { place, found }));
    }
    let mut patience = Patience::up_to(NEWS_TAKES);
    while !pages.is_empty() && patience.wait(context).await {
        for page in &mut pages {
            page.look_again(context).await?;
        }
        pages.retain(|page| !page.found.is_empty());
    }

    let mut audit = match balance::compare(context).await {
        Ok(audit) => audit,
        Err(error) => {
            let hidden = not_shown(error, false)?.map(|hidden| format!("Stripe's balance: {}", hidden.description));
            Audit { differences: hidden.into_iter().collect(), as_of: None }
        }
    };
    let found = pages.into_iter().flat_map(|page| page.found);
    audit.differences.splice(..0, found.map(|(subject, description)| format!("{subject}: {description}")));
    Ok(audit)
}

impl Suspects {
    /// Newer objects may have pushed them onto later pages. Open work that was finished is on none.
    async fn look_again(&mut self, context: &Context) -> anyhow::Result<()> {
        let (mut scan, mut seen) = (self.place.clone(), HashMap::new());
        while seen.len() < self.found.len() && scan.is_in_phase_of(&self.place) {
            if seen.is_empty() {
                self.place = scan.clone();
            }
            for one in scan.step(context, false).await? {
                if self.found.iter().any(|(subject, _)| *subject == one.subject) {
                    let known: &mut Option<_> = seen.entry(one.subject).or_default();
                    *known = one.difference.or(known.take());
                }
            }
        }
        let found = std::mem::take(&mut self.found).into_iter();
        self.found =
            found.filter_map(|(subject, _)| seen.remove(&subject)?.map(|still| (subject, still.description))).collect();
        Ok(())
    }
}
