//! The queue of reviews, each with all that is needed to judge it, and the blocked cards.

use askama::Template;
use billing::earnings::{self, Earnings};
use billing::fraud::blocks::{self, Block};
use billing::fraud::reviews::{self, Review, ReviewFilter, ReviewReason, ReviewStatus, Subject};
use billing::payouts::{self, Payout};
use billing::reports::dossier::{self, Record, Source};
use billing::{AccountId, Choices, Time, clock};
use poem::handler;

use super::show::{Names, Snippet, parts};
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::Result;

/// Each takes a few queries, and the oldest are the ones to do.
const PAGE_ROWS: i64 = 10;

#[derive(Template)]
#[template(path = "parts/reviews.html")]
pub struct ReviewCards {
    pub cases: Vec<Case>,
    names: Names,
    now: Time,
}

parts!(ReviewCards);

pub struct Case {
    review: Review,
    sources: Vec<Source>,
    /// The earner's first, and then for a payment its payer's.
    records: Vec<Record>,
    /// For a payout: itself, and its payee's totals in its currency.
    payout: Option<(Payout, Earnings)>,
}

#[derive(Template)]
#[template(path = "reviews.html")]
struct Queue {
    status: &'static str,
    total: i64,
    /// The one that the admin has just decided.
    decided: Option<Review>,
    cards: ReviewCards,
    more: Snippet,
}

#[derive(Template)]
#[template(path = "blocks.html")]
struct Blocks {
    blocks: Vec<Block>,
    more: Snippet,
}

impl ReviewCards {
    pub async fn new(visit: &Visit, reviews: Vec<Review>) -> Result<Self> {
        let (db, mut cases) = (&visit.app.db, Vec::new());
        for review in reviews {
            let sources = dossier::sources(db, &review).await?;
            let people: Vec<&AccountId> = [&review.account_id, &review.payer_id].into_iter().flatten().collect();
            let mut payout = None;
            if let Subject::Payout(id) = review.subject {
                let (one, hold_days) = (payouts::find(db, id).await?, visit.app.payout_rules.hold_days);
                let totals = earnings::of(db, &one.account_id, one.currency, hold_days).await?;
                payout = Some((one, totals));
            }
            cases.push(Case { records: dossier::records(db, &people).await?, review, sources, payout });
        }
        let payers = cases.iter().flat_map(|case| &case.sources).map(|source| source.payer.as_ref());
        let people =
            cases.iter().flat_map(|case| &case.records).map(|record| Some(&record.account)).chain(payers).collect();
        Ok(Self { names: Names::read(db, people).await?, now: clock::now(db).await?, cases })
    }

    /// How long ago, in its largest unit. Under a week stands out.
    fn age(&self, since: &Time) -> Snippet {
        let age = self.now - since;
        let (count, unit) = match age.num_hours() {
            24.. => (age.num_days(), "day"),
            1.. => (age.num_hours(), "hour"),
            _ => (age.num_minutes().max(0), "minute"),
        };
        let words = format!("{count} {unit}{} ago", if count == 1 { "" } else { "s" });
        Snippet::new(if age.num_days() < 7 { "time lost" } else { "time" }, words)
    }
}

impl Case {
    fn subject(&self) -> Snippet {
        let (what, link) = match self.review.subject {
            Subject::Payment(id) => ("Payment", id.show()),
            Subject::Call(id) => ("Call", id.show()),
            Subject::Payout(id) => ("Payout", id.show()),
        };
        let mut subject = Snippet::new("text", format!("{what} of {}", self.review.money()));
        subject.href = link.href;
        subject
    }

    fn is_earner(&self, record: &Record) -> bool {
        self.review.account_id.as_ref() == Some(&record.account)
    }
}

fn explain(reason: &ReviewReason) -> &'static str {
    match reason {
        ReviewReason::FraudWarning => "The card's issuer reports this payment as fraud.",
        ReviewReason::RadarReview => "Stripe Radar has put this payment up for review.",
        ReviewReason::FirstPayout => "It is their first payout, or far more than was approved so far.",
        ReviewReason::NewBank => {
            "Their bank has just changed. Their login may be stolen, so ask them another way, such as by phone."
        }
        ReviewReason::Owes => "They owe the platform money in another currency.",
        ReviewReason::OwnCard => "They have earned from a card that they have saved themselves.",
        ReviewReason::SharedBank => "A suspended account has used the same bank.",
    }
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let status = visit.choice("status")?.unwrap_or(ReviewStatus::Open);
    let (party, is_newest_first) = (visit.optional("account", str::parse)?, status != ReviewStatus::Open);
    let filter = ReviewFilter { status: Some(status), party, is_newest_first };
    let decided = match visit.optional("decided", str::parse)? {
        Some(id) => Some(reviews::find(&visit.app.db, id).await?),
        None => None,
    };
    let page = billing::Page { limit: PAGE_ROWS, ..visit.rows() };
    let found = filter.page(&visit.app.db, page.into()).await?;
    let next = (page.offset + PAGE_ROWS).to_string();
    let queue = Queue {
        status: status.word(),
        total: found.total,
        decided,
        more: if found.has_more { visit.link("More", "/reviews", ("skip", &next)) } else { Snippet::default() },
        cards: ReviewCards::new(&visit, found.rows).await?,
    };
    visit.page("Reviews", queue)
}

#[handler]
pub async fn blocked_cards(visit: Visit) -> Result<Page> {
    let blocks = blocks::page(&visit.app.db, visit.rows().into()).await?.rows;
    visit.page("Blocked cards", Blocks { more: visit.older("/reviews/blocks", blocks.len()), blocks })
}
