//! The command line: reads settings, and wires the crates together.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod admin;
mod database;
mod dev;
mod doctor;
mod logging;
mod services;
mod settings;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use jobs::Queue;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::settings::Source;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A self-hosted payments backend for platforms that sell time and work through Stripe.
///
/// Settings come from environment variables, or from `.env` in the current directory.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve HTTP on PORT
    Api,
    /// Run jobs. Any number of workers may run, on any hosts
    Worker {
        /// Only these queues: billing, payments, documents, messages
        #[arg(long, value_delimiter = ',')]
        queues: Vec<Queue>,
    },
    /// Apply the database migrations
    Migrate,
    /// Check the ledger against itself and against Stripe, list the differences, and exit 1 if there are any
    Audit,
    /// Book what this deployment did at Stripe and the database lacks, as after a restore. Workers also do this by themselves
    Recover {
        /// Read all of Stripe, and not only what is newer than the database's last reconciliation
        #[arg(long)]
        full: bool,
        /// Then let money leave again. After lost commits, payouts, automatic releases and queued refunds wait for that
        #[arg(long)]
        resume: bool,
    },
    /// Check PostgreSQL, Redis, storage, mail, the login and Stripe, name a remedy for each failure, and exit 1 on any
    Doctor {
        /// Also move test money through Stripe, and say which of Holdfast's assumptions held. Refuses a live key
        #[arg(long)]
        exercise: bool,
    },
    /// Manage API keys
    #[command(subcommand)]
    Key(admin::KeyCommand),
    /// Print the OpenAPI document
    Openapi,
    /// Run the whole system locally, with a Stripe simulator
    Dev(dev::Options),
}

#[tokio::main]
async fn main() -> ExitCode {
    // With none installed, rustls panics on first use if a second provider is ever linked in.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    // Each open stream is a file, and many systems start a process with room for only 1,024.
    let _ = getrlimit(Resource::RLIMIT_NOFILE)
        .and_then(|(_, most)| setrlimit(Resource::RLIMIT_NOFILE, most.min(1 << 20), most));
    run(Cli::parse().command).await.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

async fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Api => services::api(&load()?).await?,
        Command::Worker { queues } => services::worker(&load()?, queues).await?,
        Command::Migrate => admin::migrate(&load()?).await?,
        Command::Audit => return admin::audit(&load()?).await,
        Command::Recover { full, resume } => return admin::recover(&load()?, full, resume).await,
        Command::Doctor { exercise } => return doctor::run(&Source::load()?, exercise).await,
        Command::Key(command) => admin::key(&load()?, command).await?,
        Command::Openapi => admin::print(&api::openapi())?,
        Command::Dev(options) => dev::run(options).await?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Warns before anything is read, since a misspelt name may be why another is missing.
fn load() -> anyhow::Result<Source> {
    let source = Source::load()?;
    logging::warn_early(source.read(|all| all.or("LOG_FORMAT", "json")).ok(), &settings::warnings(&source));
    Ok(source)
}
