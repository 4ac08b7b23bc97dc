//! What needs a person today, and then how the business is doing.

use askama::Template;
use billing::deployment::{self, Standing};
use billing::disputes::{DisputeFilter, DisputeStatus};
use billing::findings::{self, Finding};
use billing::fraud::reviews;
use billing::payouts::{self, PayoutStatus};
use billing::purchases::offers;
use billing::reports::exposure::{self, Debt, DisputeRate};
use billing::reports::{self, Summary};
use billing::{Currency, Money, Scope, Time};
use jobs::outbox::{self, QueueState};
use poem::handler;

use super::chart::Chart;
use super::disputes::DisputeTable;
use super::list::Filters;
use super::offers::OfferTable;
use super::payments::PaymentTable;
use super::payouts::PayoutTable;
use super::show::Names;
use super::{Page, Show, Visit};
use crate::edge::Result;

const DAYS: i32 = 30;
const FIRST: billing::Page = billing::Page { limit: 10, offset: 0 };

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    today: Today,
    filters: Filters<'a>,
    gross: Money,
    stripe_fees: Money,
    net_revenue: Money,
    live_calls: i64,
    reconciled: Option<Time>,
    dispute_rate: DisputeRate,
    debts: Vec<Debt>,
    debtors: Names,
    charts: [Chart; 3],
    recent: PaymentTable,
}

struct Today {
    standing: Standing,
    disputes: DisputeTable,
    dispute_count: i64,
    review_count: i64,
    caution: Option<&'static str>,
    queues: Vec<QueueState>,
    findings: Vec<Finding>,
    payouts: PayoutTable,
    payout_count: i64,
    objected: OfferTable,
}

impl Today {
    async fn read(visit: &Visit) -> Result<Self> {
        let (db, everyone) = (&visit.app.db, Scope::default());
        let waiting = payouts::list(db, &everyone, Some(PayoutStatus::Pending), FIRST.into()).await?;
        let disputes = DisputeFilter { scope: everyone, statuses: DisputeStatus::UNANSWERED.into() }
            .page(db, FIRST.into())
            .await?;
        Ok(Self {
            standing: deployment::standing(db).await?,
            dispute_count: disputes.total,
            disputes: DisputeTable::new(visit, disputes.rows).await?,
            review_count: reviews::count_open(db).await?,
            caution: visit
                .app
                .fraud_rules
                .caution(visit.app.payout_rules.hold_days)
                .filter(|_| visit.app.stripe.is_live()),
            queues: outbox::queues(db).await?,
            findings: findings::open(db).await?,
            payout_count: waiting.total,
            payouts: PayoutTable::new(visit, waiting.rows).await?,
            objected: OfferTable::new(visit, offers::objected(db, FIRST.limit).await?).await?,
        })
    }

    fn parked(&self) -> i64 {
        self.queues.iter().map(|queue| queue.parked).sum()
    }

    /// Queues that are paused, or that no worker has served for minutes.
    fn stalled(&self) -> Vec<String> {
        let describe = |queue: &QueueState| match queue.lateness.as_secs() / 60 {
            _ if queue.is_paused => Some(format!("The queue {} is paused, with {} due", queue.queue, queue.due)),
            minutes @ 5.. => {
                Some(format!("The queue {} is {minutes} minutes behind. Is a worker running?", queue.queue))
            }
            _ => None,
        };
        self.queues.iter().filter_map(describe).collect()
    }

    fn is_quiet(&self) -> bool {
        let counted = self.dispute_count + self.review_count + self.payout_count + self.parked();
        self.standing == Standing::Sound
            && counted == 0
            && self.caution.is_none()
            && self.findings.is_empty()
            && self.objected.offers.is_empty()
            && self.stalled().is_empty()
    }
}

#[handler]
pub async fn show(mut visit: Visit) -> Result<Page> {
    let currencies = super::reports::prepare(&mut visit).await?;
    let (db, currency, zone) = (&visit.app.db, visit.currency()?, visit.dates()?.zone);
    let (days, hours, today) =
        tokio::join!(Summary::by_day(db, currency, zone, DAYS), reports::calls_by_hour(db), Today::read(&visit));
    let (days, hours) = (days?, hours?.into_iter());
    let total = |term: fn(&Summary) -> i64| Money::new(days.iter().map(|(_, day)| term(day)).sum(), currency);

    let hours =
        hours.map(|(hour, calls)| (hour.with_timezone(&zone).format("%H:%M").to_string(), calls, calls.to_string()));
    let debts = exposure::debts(db).await?;
    let overview = Overview {
        debtors: Names::read(db, debts.iter().map(|debt| Some(&debt.account)).collect()).await?,
        debts,
        dispute_rate: DisputeRate::lately(db).await?,
        today: today?,
        filters: Filters::new(&visit, "").select("Currency", "currency", currencies).input(
            "Time zone",
            "timezone",
            "text",
        ),
        gross: total(|day| day.gross),
        stripe_fees: total(|day| day.stripe_fees),
        net_revenue: total(Summary::net_revenue),
        live_calls: reports::live_calls(db).await?,
        reconciled: findings::summary(db).await?.1,
        charts: [
            by_day("Net revenue by day, after Stripe's fees", &days, currency, Summary::net_revenue),
            by_day("Payments by day", &days, currency, |day| day.gross),
            Chart::new("Calls by hour", "No call was live in the last 24 hours.".into(), hours),
        ],
        recent: PaymentTable::new(&visit, reports::recent_payments(db).await?).await?,
    };
    visit.page("Overview", overview)
}

fn percent(bps: i64) -> String {
    format!("{}.{:02}%", bps / 100, bps % 100)
}

fn by_day(title: &str, days: &[(chrono::NaiveDate, Summary)], currency: Currency, term: fn(&Summary) -> i64) -> Chart {
    let points = days.iter().map(|(day, sums)| {
        (day.format("%-d %b").to_string(), term(sums), Money::new(term(sums), currency).to_string())
    });
    Chart::new(title, format!("None of it was booked in {} in the last {DAYS} days.", currency.upper()), points)
}
