//! Stripe's balance as of one balance transaction, beside the ledger as of the same one.
//!
//! The ledger follows Stripe by some seconds, and not in Stripe's order. So the moment is fixed first. The ledger is read
//! later, and what it has booked of newer transactions is taken out again.

use std::collections::{BTreeMap, HashMap, HashSet};

use billing::ledger::snapshot::{LeftOut, Snapshot, UNSETTLED_MAX};
use billing::{PaymentId, Time, clock};
use gateway::{BalanceTransaction, Fee, Movement, Mover};

use super::gaps::Gap;
use crate::payments::BookStripeFee;
use crate::{Context, Job};

/// Tries at reading the balance while nothing moves.
const READS_MAX: usize = 5;

pub(super) struct Moment {
    pub at: Time,
    /// The last transaction that counts.
    last: Option<Movement>,
    /// By currency. Stripe does not say as of which transaction it gives a balance.
    funds: BTreeMap<String, i64>,
    /// Oldest first.
    later: Vec<Movement>,
    /// How many of `later` came while `funds` was being read, and so may be in it.
    doubtful: usize,
    /// The balance transactions of unsettled payments, by intent.
    charges: HashMap<String, Option<Fee>>,
}

impl Moment {
    pub async fn take(context: &Context) -> anyhow::Result<Self> {
        let mut quietest = Self::read(context).await?;
        for _ in 1..READS_MAX {
            if quietest.doubtful > 0 {
                quietest = std::cmp::min_by_key(quietest, Self::read(context).await?, |moment| moment.doubtful);
            }
        }
        Ok(quietest)
    }

    async fn read(context: &Context) -> anyhow::Result<Self> {
        let at = clock::now(&context.db).await?;
        let last = context.stripe.last_movement().await?;
        let funds = context.stripe.platform_funds().await?;
        let later = context.stripe.movements_after(last.as_ref()).await?;
        Ok(Self { at, last, funds, doubtful: later.len(), later, charges: HashMap::new() })
    }

    /// Whether Stripe had moved nothing since, at the last comparison.
    pub fn is_still_current(&self) -> bool {
        self.later.is_empty()
    }

    /// Compares with what the ledger has by now.
    pub async fn gaps(&mut self, context: &Context) -> anyhow::Result<Vec<Gap>> {
        let mut ledger = Snapshot::open(&context.db).await?;
        let unsettled = self.read_unsettled(context, &mut ledger).await?;
        let (reversals, reversed) = read_reversals(context, &mut ledger, &unsettled).await?;
        // Read last, so that it has every transaction that the ledger or an unsettled payment knows of.
        let newer = context.stripe.movements_after(self.later.last().or(self.last.as_ref())).await?;
        self.later.extend(newer);

        let (mut excess, mut left_out) = (self.funds.clone(), self.later_ones());
        let is_later: HashSet<&str> = self.later.iter().map(|movement| movement.id.as_str()).collect();
        for charge in unsettled.iter().filter_map(|intent| self.charges.get(intent)?.as_ref()) {
            if !is_later.contains(charge.transaction.as_str()) {
                *excess.entry(charge.currency.clone()).or_default() -= charge.gross_minor - charge.minor;
                left_out.transactions.push(charge.transaction.clone());
            }
        }
        for transaction in reversed.into_iter().filter(|transaction| !is_later.contains(transaction.id.as_str())) {
            *excess.entry(transaction.currency.clone()).or_default() -= transaction.net_minor();
            left_out.transactions.push(transaction.id);
        }
        left_out.intents.extend(unsettled);
        left_out.returns.extend(reversals.clone());
        left_out.reversals.extend(reversals);
        for total in ledger.totals_without(&left_out).await? {
            *excess.entry(total.currency.code().into()).or_default() -= total.minor;
        }
        Ok(excess.into_iter().filter_map(|(currency, minor)| self.gap(currency, minor)).collect())
    }

    /// A bank debit is in the balance before it is paid, and a card payment can be paid before it is in the balance.
    /// Either is left out on both sides. Returns their intents.
    async fn read_unsettled(&mut self, context: &Context, ledger: &mut Snapshot) -> anyhow::Result<Vec<String>> {
        let awaiting_fees = outbox::subjects_under_way(&mut *ledger.0, BookStripeFee::KIND, UNSETTLED_MAX).await?;
        let awaiting_fees: Vec<PaymentId> = awaiting_fees.iter().map(|id| id.parse()).collect::<Result<_, _>>()?;
        let intents = ledger.unsettled_intents(&awaiting_fees).await?;
        for intent in &intents {
            if !self.charges.contains_key(intent) {
                self.charges.insert(intent.clone(), context.stripe.intent(intent).await?.fee);
            }
        }
        Ok(intents)
    }

    fn later_ones(&self) -> LeftOut {
        let mut later = LeftOut::default();
        for movement in &self.later {
            later.transactions.push(movement.id.clone());
            match movement.mover() {
                Some(Mover::Intent(id)) => later.intents.push(id.into()),
                Some(Mover::Reversal(id)) => later.reversals.push(id.into()),
                Some(Mover::Return(id)) => later.returns.push(id.into()),
                Some(Mover::Transfer(id)) => later.transfers.push(id.into()),
                // It shows as a gap once it is booked, and counts in the next moment.
                None => {}
            }
        }
        later
    }

    fn gap(&self, currency: String, excess: i64) -> Option<Gap> {
        let doubtful = self.later[..self.doubtful].iter().filter(|movement| movement.currency == currency);
        let nets: Vec<i64> = doubtful.map(Movement::net_minor).collect();
        Gap::between(currency, excess, &nets)
    }
}

/// Until its payment is settled, a refund or a dispute may be booked in another currency than Stripe took it in.
/// Returns Stripe's ids of those that the ledger has, and their balance transactions.
async fn read_reversals(
    context: &Context,
    ledger: &mut Snapshot,
    unsettled: &[String],
) -> anyhow::Result<(Vec<String>, Vec<BalanceTransaction>)> {
    let (reversals, mut transactions) = (ledger.reversals_of(unsettled).await?, Vec::new());
    for reversal in &reversals {
        transactions.extend(context.stripe.transactions_of(reversal).await?);
    }
    Ok((reversals, transactions))
}
