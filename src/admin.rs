//! The commands that do one thing and exit.

use std::io::Write;
use std::process::ExitCode;

use anyhow::ensure;
use api::auth::keys;
use billing::Choices;
use billing::deployment::Standing;
use billing::deployment::withheld::Waiting;
use clap::Subcommand;
use jobs::actions::recovery::{self, Recovery};
use jobs::reconcile::Booking;

use crate::database::{connect, current};
use crate::services::context;
use crate::settings::{self, Source};

#[derive(Subcommand)]
pub enum KeyCommand {
    /// Make a key and print it. It cannot be shown again
    Create {
        #[arg(long, value_parser = ["service", "support", "admin"], default_value = "service")]
        role: String,
        /// What the key is for
        #[arg(long, default_value = "")]
        name: String,
    },
    /// List the keys, without their secrets
    List,
    /// Stop accepting a key
    Revoke {
        /// The key's id, as `key list` shows it
        id: String,
    },
}

pub async fn migrate(source: &Source) -> anyhow::Result<()> {
    let db = connect(&source.read(settings::database)?).await?;
    let missing = billing::schema::missing(&db).await?;
    let tell =
        |what: &str| eprintln!("{what} waits for a lock, such as a dump's or another migrate's, and keeps trying");
    billing::schema::apply(&db, billing::schema::migrator(), tell).await?;
    let applied: String = missing.iter().map(|name| format!("applied {name}\n")).collect();
    print(&format!("{applied}The database is up to date.\n"))
}

pub async fn audit(source: &Source) -> anyhow::Result<ExitCode> {
    let context = context(&source.read(settings::shared)?).await?;
    let mut differences = billing::ledger::audit::differences(&context.db).await?;
    let with_stripe = jobs::reconcile::audit_all(&context).await?;
    differences.extend(with_stripe.differences);
    if let Some(moment) = with_stripe.as_of {
        // Beside the report, which programs read.
        eprintln!("Stripe's balance and the ledger were compared as of {}.", moment.format("%FT%TZ"));
    }
    let lines: String = differences.iter().map(|difference| format!("{difference}\n")).collect();
    print(&format!("{lines}{} differences\n", differences.len()))?;
    Ok(if differences.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

pub async fn recover(source: &Source, full: bool, resume: bool) -> anyhow::Result<ExitCode> {
    let context = context(&source.read(settings::shared)?).await?;
    if recovery::show(&context).await?.standing == Standing::Halted {
        ensure!(resume, "another database of this deployment is live. Stop its API and workers, and add --resume");
        recovery::resume(&context).await?;
    }
    let (mut booked, mut left) = (0, 0);
    jobs::reconcile::recover(&context, full, |Booking { subject, outcome }| {
        let (count, line) = match outcome {
            Ok(what) => (&mut booked, format!("{subject}: booked {what}\n")),
            Err(why) => (&mut left, format!("{subject}: cannot be booked: {why}\n")),
        };
        *count += 1;
        let _ = print(&line);
    })
    .await?;
    print(&format!("{booked} booked, {left} left for a person\n"))?;
    let Recovery { standing, waiting, .. } = recovery::show(&context).await?;
    if resume {
        recovery::resume(&context).await?;
        print(&format!("Resumed, with {} that had waited.\n", waiting.len()))?;
    } else if standing.needs_admin() {
        // Beside the report, which programs read.
        for Waiting { kind, id, account, amount, .. } in waiting {
            eprintln!(
                "waits: {} {id} of {amount} to {}",
                kind.word(),
                account.as_ref().map_or("a guest", |id| id.as_str())
            );
        }
        eprintln!("Commits were lost. Money leaves again after `holdfast recover --resume`, or Resume in the console.");
    }
    Ok(if left == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

pub async fn key(source: &Source, command: KeyCommand) -> anyhow::Result<()> {
    let db = current(&source.read(settings::database)?).await?;
    match command {
        KeyCommand::Create { role, name } => {
            let (id, key) = keys::create(&db, &name, &role).await?;
            eprintln!("Created {role} key {id}. Store it now: it cannot be shown again.");
            print(&format!("{}\n", key.expose()))
        }
        KeyCommand::List => keys::list(&db).await?.into_iter().try_for_each(|key| {
            let state = if key.revoked_at.is_some() { "revoked" } else { "active" };
            print(&format!("{}  {:7}  {state:7}  {}  {}\n", key.id, key.role, key.created_at.format("%F"), key.name))
        }),
        KeyCommand::Revoke { id } => {
            ensure!(keys::revoke(&db, id.trim()).await?, "no key has that id; see `holdfast key list`");
            print("Revoked.\n")
        }
    }
}

/// Unlike `print!`, does not panic when the reader has gone, as `head` does.
pub fn print(text: &str) -> anyhow::Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
