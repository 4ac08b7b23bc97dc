use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use nix::unistd::{Uid, User};
use sqlx::{Connection, PgConnection};
use tokio::process::Command;

use super::find_program;
use super::supervisor::{Launch, Supervised};
use crate::DataDir;
use crate::data_dir::ROOT_HOME;

pub async fn start(dir: &DataDir) -> anyhow::Result<(Supervised, String)> {
    let user = server_user()?;
    let home = cluster_home(dir, user.as_ref())?;
    let cluster = home.join("data");
    let password = dir.secret("postgres")?;
    let version = fs::read_to_string(cluster.join("PG_VERSION")).ok();
    let initdb = find_program(&["initdb"], installations(version.as_deref().map(str::trim)))?.canonicalize()?;
    if version.is_none() {
        initialize(&initdb, &home, &password, user.as_ref()).await?;
    }

    let url = |port| format!("postgres://holdfast:{password}@127.0.0.1:{port}/postgres?sslmode=disable");
    let launch = |port| {
        let mut args = vec!["-D".into(), cluster.clone().into()];
        let settings =
            [&format!("port={port}"), "listen_addresses=127.0.0.1", "unix_socket_directories=", "max_connections=300"];
        args.extend(settings.map(|setting| format!("--{setting}").into()));
        Ok(Launch {
            program: initdb.with_file_name("postgres"),
            args,
            user: user.clone(),
            log: dir.join("postgres.log"),
        })
    };
    let is_ready =
        async |port| match tokio::time::timeout(Duration::from_secs(5), PgConnection::connect(&url(port))).await {
            Ok(Ok(connection)) => connection.close().await.is_ok(),
            _ => false,
        };
    let server = Supervised::start(dir.last_port("DATABASE_URL"), launch, is_ready).await?;
    let url = url(server.port);
    Ok((server, url))
}

/// PostgreSQL refuses to run as root.
fn server_user() -> anyhow::Result<Option<User>> {
    if !Uid::effective().is_root() {
        return Ok(None);
    }
    let user = ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok().flatten());
    user.map(Some).context("PostgreSQL cannot run as root, and there is no user `postgres` or `nobody`")
}

/// The folder that the server owns. Where its user cannot reach the data directory, that holds a link.
fn cluster_home(dir: &DataDir, user: Option<&User>) -> anyhow::Result<PathBuf> {
    let link = dir.join("postgres");
    if !link.exists() {
        let mut home = link.clone();
        if user.is_some_and(|user| !link.ancestors().skip(1).all(|folder| may_enter(user, folder))) {
            home = Path::new(ROOT_HOME).join(format!("postgres-{}", ulid::Ulid::generate()));
            eprintln!("PostgreSQL's user cannot reach {}, so its files are in {}", link.display(), home.display());
            symlink(&home, &link)?;
        }
        fs::create_dir_all(&home)?;
        fs::set_permissions(&home, fs::Permissions::from_mode(0o700))?;
        hand_over(&home, user)?;
    }
    Ok(link.canonicalize()?)
}

fn may_enter(user: &User, folder: &Path) -> bool {
    folder
        .metadata()
        .is_ok_and(|folder| folder.mode() & if folder.uid() == user.uid.as_raw() { 0o100 } else { 0o001 } != 0)
}

fn hand_over(path: &Path, user: Option<&User>) -> std::io::Result<()> {
    chown(path, user.map(|user| user.uid.as_raw()), user.map(|user| user.gid.as_raw()))
}

/// Where Debian and Homebrew keep the server, off `PATH`: the cluster's version, or the newest first.
fn installations(version: Option<&str>) -> Vec<PathBuf> {
    let versions = version.map_or_else(
        || (14..30).rev().map(|version| version.to_string()).collect(),
        |version| vec![version.to_owned()],
    );
    let prefixes = ["/usr/lib/postgresql/", "/opt/homebrew/opt/postgresql@", "/usr/local/opt/postgresql@"];
    versions.iter().flat_map(|version| prefixes.map(|prefix| PathBuf::from(format!("{prefix}{version}/bin")))).collect()
}

/// Builds the cluster beside its final place, so that an interrupted start leaves no half of one.
async fn initialize(initdb: &Path, home: &Path, password: &str, user: Option<&User>) -> anyhow::Result<()> {
    let (draft, password_file) = (home.join("draft"), home.join("password"));
    let _ = fs::remove_dir_all(&draft);
    fs::write(&password_file, password)?;
    hand_over(&password_file, user)?;

    let mut command = Command::new(initdb);
    command.args(["--username=holdfast", "--auth=password", "--encoding=UTF8", "--locale=C", "--no-sync"]);
    command
        .arg("--pgdata")
        .arg(&draft)
        .arg("--pwfile")
        .arg(&password_file)
        .current_dir("/")
        .env("TZ", "UTC")
        .kill_on_drop(true);
    if let Some(user) = user {
        command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
    }
    let output = command.output().await.with_context(|| format!("cannot run {}", initdb.display()))?;
    ensure!(output.status.success(), "initdb failed: {}", String::from_utf8_lossy(&output.stderr));
    fs::remove_file(password_file)?;
    Ok(fs::rename(draft, home.join("data"))?)
}
