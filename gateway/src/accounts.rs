//! Connected accounts and their onboarding.

use stripe_connect::account::{
    CreateAccount, CreateAccountCapabilities, CreateAccountCapabilitiesCardPayments,
    CreateAccountCapabilitiesTransfers, CreateAccountController, CreateAccountControllerFees,
    CreateAccountControllerFeesPayer, CreateAccountControllerLosses, CreateAccountControllerLossesPayments,
    CreateAccountControllerRequirementCollection, CreateAccountControllerStripeDashboard,
    CreateAccountControllerStripeDashboardType, CreateAccountSettings, CreateAccountSettingsPayouts,
    CreateAccountSettingsPayoutsSchedule, CreateAccountSettingsPayoutsScheduleInterval, ListAccount, RetrieveAccount,
};
use stripe_connect::account_link::{CreateAccountLink, CreateAccountLinkType};
use stripe_shared::Account;

use crate::banks::bank;
use crate::once::list_all;
use crate::{Attempt, Bank, Metadata, Result, Secret, Stripe};

#[derive(Clone, Debug)]
pub struct ConnectedAccount {
    pub id: String,
    /// Whether it can both receive a Transfer and pay out to a bank.
    pub payouts_enabled: bool,
    /// On any other schedule Stripe pays the bank by itself.
    pub manual_schedule: bool,
    pub bank_name: Option<String>,
    pub bank_last_four: Option<String>,
    /// The banks that are paid, one for each currency.
    pub default_banks: Vec<Bank>,
    pub country: Option<String>,
    /// What a Transfer in another currency is converted into.
    pub default_currency: Option<String>,
    /// What Stripe still wants from its owner.
    pub requirements: Vec<String>,
    pub disabled_reason: Option<String>,
    pub metadata: Metadata,
}

/// How a connected account is to be made. Its country can never change.
#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct AccountDetails {
    /// By default the platform's own.
    pub country: Option<String>,
    /// It works once, and only with the platform's secret key.
    pub account_token: Option<String>,
}

impl From<Account> for ConnectedAccount {
    fn from(account: Account) -> Self {
        let transfers = account.capabilities.as_ref().and_then(|capabilities| capabilities.transfers.as_ref());
        let schedule = account.settings.as_ref().and_then(|settings| settings.payouts.as_ref());
        let banks = account.external_accounts.iter().flat_map(|list| &list.data).filter_map(bank);
        let mut default_banks: Vec<Bank> = banks.clone().map(Bank::from).filter(|bank| bank.is_default).collect();
        default_banks.sort_by(|a, b| a.id.cmp(&b.id));
        let main_bank = banks.min_by_key(|bank| {
            (bank.default_for_currency != Some(true), Some(&bank.currency) != account.default_currency.as_ref())
        });
        Self {
            id: account.id.to_string(),
            payouts_enabled: account.payouts_enabled == Some(true)
                && transfers.is_some_and(|status| status.as_str() == "active"),
            manual_schedule: schedule.is_some_and(|payouts| payouts.schedule.interval == "manual"),
            bank_name: main_bank.and_then(|bank| bank.bank_name.clone()),
            bank_last_four: main_bank.map(|bank| bank.last4.clone()),
            default_banks,
            country: account.country,
            default_currency: account.default_currency.map(|currency| currency.to_string()),
            requirements: account
                .requirements
                .as_ref()
                .and_then(|wanted| wanted.currently_due.clone())
                .unwrap_or_default(),
            disabled_reason: account.requirements.and_then(|wanted| Some(wanted.disabled_reason?.as_str().to_owned())),
            metadata: account.metadata.unwrap_or_default(),
        }
    }
}

/// What `type=custom` meant before it was deprecated.
fn platform_controlled() -> CreateAccountController {
    CreateAccountController {
        fees: Some(CreateAccountControllerFees { payer: Some(CreateAccountControllerFeesPayer::Application) }),
        losses: Some(CreateAccountControllerLosses {
            payments: Some(CreateAccountControllerLossesPayments::Application),
        }),
        requirement_collection: Some(CreateAccountControllerRequirementCollection::Application),
        stripe_dashboard: Some(CreateAccountControllerStripeDashboard {
            type_: Some(CreateAccountControllerStripeDashboardType::None),
        }),
    }
}

fn manual_payouts() -> CreateAccountSettings {
    let interval = Some(CreateAccountSettingsPayoutsScheduleInterval::Manual);
    let schedule = Some(CreateAccountSettingsPayoutsSchedule { interval, ..Default::default() });
    CreateAccountSettings {
        payouts: Some(CreateAccountSettingsPayouts { schedule, ..Default::default() }),
        ..Default::default()
    }
}

impl Stripe {
    /// Makes an account in the platform's own country, and returns its id.
    pub async fn create_account(&self, metadata: Metadata, attempt: &Attempt) -> Result<String> {
        self.create_account_with(&AccountDetails::default(), metadata, attempt).await
    }

    fn account_request(&self) -> CreateAccount {
        let transfers = Some(CreateAccountCapabilitiesTransfers { requested: Some(true) });
        // Without it, Stripe must have approved the platform.
        let card_payments =
            self.requests_card_payments().then_some(CreateAccountCapabilitiesCardPayments { requested: Some(true) });
        CreateAccount::new()
            .controller(platform_controlled())
            .capabilities(CreateAccountCapabilities { card_payments, transfers, ..Default::default() })
            .settings(manual_payouts())
    }

    pub async fn create_account_with(
        &self,
        details: &AccountDetails,
        metadata: Metadata,
        attempt: &Attempt,
    ) -> Result<String> {
        let request = self.account_request().metadata(attempt.mark(self.stamped(metadata)));
        let request = details.country.iter().fold(request, CreateAccount::country);
        let request = details.account_token.iter().fold(request, CreateAccount::account_token);
        let find = || async {
            let accounts: Vec<Account> = list_all!(ListAccount::new().created(attempt.created()), self.read()).await?;
            Ok(accounts.into_iter().find(|account| attempt.made(account.metadata.as_ref())))
        };
        Ok(attempt.once(request.send(&self.write(&attempt.key)), find).await?.id.to_string())
    }

    pub async fn account(&self, id: &str) -> Result<ConnectedAccount> {
        Ok(RetrieveAccount::new(id).send(&self.read()).await?.into())
    }

    /// `None` if the account was deleted or disconnected.
    pub async fn try_account(&self, id: &str) -> Result<Option<ConnectedAccount>> {
        match self.account(id).await {
            Err(error) if error.is_account_gone() || error.is_refusal("resource_missing") => Ok(None),
            found => found.map(Some),
        }
    }

    /// A link works once and for minutes, so each request makes a new one.
    pub async fn onboarding_link(&self, account: &str, refresh_url: &str, return_url: &str) -> Result<Secret> {
        let request = CreateAccountLink::new(account, CreateAccountLinkType::AccountOnboarding)
            .refresh_url(refresh_url)
            .return_url(return_url);
        Ok(request.send(&self.write(&format!("link:{:032x}", rand::random::<u128>()))).await?.url.into())
    }
}
