//! Every test starts from a copy of one empty PostgreSQL cluster, since making one takes longer than most tests.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use sandbox::{DataDir, Servers};
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::sync::OnceCell;

use super::app::scratch_dir;

/// Puts the cluster where `holdfast dev` looks for it.
pub async fn copy_into(data: &Path) {
    static ARCHIVE: OnceCell<Option<Vec<u8>>> = OnceCell::const_new();
    let Some(archive) = ARCHIVE.get_or_init(archive).await else { return };
    std::fs::create_dir(data).unwrap();
    std::fs::set_permissions(data, PermissionsExt::from_mode(0o755)).unwrap();
    let mut tar = Command::new("tar").args(["-xpf", "-", "-C"]).arg(data).stdin(Stdio::piped()).spawn().unwrap();
    tar.stdin.take().unwrap().write_all(archive).unwrap();
    assert!(tar.wait().unwrap().success());
}

/// `None` if PostgreSQL's user cannot reach temporary folders, so that each sandbox must keep its cluster elsewhere.
async fn archive() -> Option<Vec<u8>> {
    let scratch = scratch_dir();
    let dir = DataDir::open(scratch.path()).unwrap();
    let servers = Servers::start(&dir).await.unwrap();
    let mut db = PgConnection::connect(&servers.database_url).await.unwrap();
    // Tests kill processes and never the machine, so they need no fsync. The rest makes each connection cheaper to open.
    for statement in [
        "ALTER SYSTEM SET fsync = off",
        "ALTER SYSTEM SET shared_preload_libraries = plpgsql",
        "SET password_encryption = md5",
        &format!("ALTER ROLE holdfast PASSWORD '{}'", dir.secret("postgres").unwrap()),
    ] {
        sqlx::raw_sql(AssertSqlSafe(statement)).execute(&mut db).await.unwrap();
    }
    db.close().await.unwrap();
    servers.stop().await;

    let tar =
        Command::new("tar").args(["-cf", "-", "postgres", "postgres.secret"]).current_dir(&scratch).output().unwrap();
    assert!(tar.status.success(), "{}", String::from_utf8_lossy(&tar.stderr));
    Some(tar.stdout).filter(|_| !dir.join("postgres").is_symlink())
}
