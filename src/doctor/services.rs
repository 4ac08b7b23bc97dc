//! All that is not Stripe. Each check reads only its own settings, so that one mistake hides no other.

use jobs::documents::Storage;

use super::report::Health;
use crate::database::{Server, WANTS_SESSION_MODE, connect, is_crowded};
use crate::settings::{self, Source};

pub async fn settings(source: &Source) -> anyhow::Result<Health> {
    let all = source.read(|all| settings::shared(all).zip(settings::api(all)).zip(settings::worker(all, &[])));
    Ok(all.map_or_else(
        |problems| Health::bad(problems, "docs/settings.md explains each."),
        |_| Health::Good("the API and workers have all that they need".into()),
    ))
}

pub async fn postgres(source: &Source) -> anyhow::Result<Health> {
    let database = source.read(settings::database)?;
    let server = match Server::examine(&database).await {
        Ok(server) => server,
        Err(error) if error.to_string() == WANTS_SESSION_MODE => {
            return Ok(Health::bad(error, "Point DATABASE_URL at the server itself, or at a pooler in session mode."));
        }
        Err(error) if is_crowded(&error) => {
            return Ok(Health::bad(error, "Allow more connections, or stop a worker."));
        }
        Err(error) => return Ok(Health::bad(error, "Start PostgreSQL, or correct DATABASE_URL.")),
    };
    let (allowed, needed) = server.try_two_processes(&database).await;
    if allowed < needed {
        let problem = format!("it allows {allowed} connections, and an API and a worker open up to {needed}");
        return Ok(Health::bad(problem, "Lower DATABASE_POOL_SIZE, or allow more connections."));
    }
    let db = connect(&database).await?;
    if !billing::server::is_writable(&db).await? {
        return Ok(Health::bad(
            "it is read-only",
            "Point DATABASE_URL at the primary, and check that its disk has room.",
        ));
    }
    Ok(match billing::schema::missing(&db).await?.len() {
        0 if billing::deployment::standing(&db).await?.needs_admin() => {
            Health::bad("it has lost commits or has a live copy, so money waits", "See the console's page Recovery.")
        }
        0 if billing::deployment::is_caught_up(&db).await? => Health::Good("its schema is current".into()),
        0 => Health::Note("it was restarted or restored, and a worker has yet to compare it with Stripe".into()),
        missing => Health::bad(format!("it lacks {missing} migrations"), "Run `holdfast migrate`."),
    })
}

pub async fn redis(source: &Source) -> anyhow::Result<Health> {
    let (redis, is_unchecked) = source.read(|all| settings::redis(all).zip(settings::is_redis_unchecked(all)))?;
    let served = match redis.locate().await {
        Err(error) if !error.to_string().contains("certificate") => {
            let remedy = "Start the sentinels, or correct their addresses, the name or the passwords in REDIS_URL.";
            return Ok(Health::bad(error, remedy));
        }
        Err(error) => Err(error),
        Ok(()) => redis.serves_all_keys().await,
    };
    Ok(match served {
        Ok(false) => Health::bad(
            "it is one node of a cluster with several addresses",
            "Point REDIS_URL at one primary, at sentinels, or at a cluster behind one address.",
        ),
        Ok(true) if is_unchecked => Health::Note("its certificate is not checked; REDIS_CA_FILE would do that".into()),
        Ok(true) => Health::Good("it takes writes".into()),
        Err(error) if error.code() == Some("READONLY") => {
            Health::bad("it is a read-only replica", "Point REDIS_URL at the primary.")
        }
        Err(error) if error.to_string().contains("certificate") => {
            Health::bad(error, "Name its authority in REDIS_CA_FILE, or set REDIS_TLS_VERIFY=false.")
        }
        Err(error) => Health::bad(error, "Start Redis, or correct REDIS_URL."),
    })
}

pub async fn storage(source: &Source) -> anyhow::Result<Health> {
    let config = source.read(|all| settings::storage(all, settings::stripe(all).as_ref()))?;
    Ok(match async { Storage::open(config)?.probe().await }.await {
        Ok(()) => Health::Good("a file can be written, read and deleted".into()),
        Err(error) => Health::bad(
            error,
            "Point STORAGE_URL at a folder or a bucket that exists, and that Holdfast may write, read, list and delete in.",
        ),
    })
}

pub async fn mail(source: &Source) -> anyhow::Result<Health> {
    let Some(mailer) = source.read(|all| Some(settings::mailer(all)))? else {
        return Ok(Health::Note("SMTP_URL is not set, so no e-mail is sent".into()));
    };
    Ok(match mailer.probe().await {
        Ok(()) => Health::Good("the server lets us in".into()),
        Err(error) => Health::bad(error, "Correct the host, port, password or tls in SMTP_URL, or MAIL_FROM."),
    })
}

pub async fn login(source: &Source) -> anyhow::Result<Health> {
    const REMEDY: &str = "Point JWT_JWKS_URL at your login's key set, which must hold an RSA, P-256 or Ed25519 key.";
    let Some(jwt) = source.read(|all| Some(settings::jwt(all)))? else {
        return Ok(Health::Note("none is set, so only API keys are accepted".into()));
    };
    Ok(match jwt.count_keys().await {
        Ok(0) => Health::bad("the key set has no key that can be read", REMEDY),
        Ok(count) if jwt.claims.privileged_roles && jwt.claims.role_map.is_empty() => Health::Good(format!(
            "{count} found. Any token that says `admin` can move money; JWT_ROLE_MAP or JWT_PRIVILEGED_ROLES limits that"
        )),
        Ok(count) => Health::Good(format!("{count} found")),
        Err(error) => Health::bad(anyhow::Error::from(error), REMEDY),
    })
}
