//! The folder in which a sandbox keeps everything.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use nix::unistd::Uid;

/// PostgreSQL refuses to run as root, and its own user cannot enter `/root`.
pub(crate) const ROOT_HOME: &str = "/var/lib/holdfast";

pub struct DataDir {
    path: PathBuf,
    last_settings: String,
    _lock: File,
}

impl DataDir {
    pub fn default_path() -> anyhow::Result<PathBuf> {
        if Uid::effective().is_root() {
            return Ok(Path::new(ROOT_HOME).join("dev"));
        }
        let data_home = std::env::var_os("XDG_DATA_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
        let data_home = data_home.or_else(|| Some(std::env::home_dir()?.join(".local/share")));
        Ok(data_home.context("there is no home directory; pass --data-dir")?.join("holdfast/dev"))
    }

    pub fn open(path: &Path) -> anyhow::Result<Self> {
        fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))?;
        let path = path.canonicalize()?;
        if Uid::effective().is_root() && path.read_dir()?.next().is_none() {
            // `mktemp -d` makes folders that PostgreSQL's user could not enter.
            fs::set_permissions(&path, Permissions::from_mode(path.metadata()?.permissions().mode() | 0o011))?;
        }
        let lock = File::create(path.join("lock")).with_context(|| format!("cannot write in {}", path.display()))?;
        lock.try_lock()
            .map_err(|_| anyhow!("another `holdfast dev` is using {}; stop it or pass --data-dir", path.display()))?;

        // `env` exists only while all is ready, because that is what scripts wait for.
        let _ = fs::remove_file(path.join("env"));
        let last_settings = fs::read_to_string(path.join("last-env")).unwrap_or_default();
        Ok(Self { path, last_settings, _lock: lock })
    }

    /// Whether no start has got as far as being ready.
    pub fn is_new(&self) -> bool {
        self.last_settings.is_empty()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn publish(&self, settings: &BTreeMap<String, String>) -> anyhow::Result<()> {
        let lines: String = settings.iter().map(|(name, value)| format!("{name}={value}\n")).collect();
        self.write("last-env", &lines)?;
        self.write("env", &lines)
    }

    /// A random value that stays the same for this folder.
    pub fn secret(&self, name: &str) -> anyhow::Result<String> {
        self.keep(&format!("{name}.secret"), || Ok(hex::encode(rand::random::<[u8; 24]>())))
    }

    /// The contents of a file, which is made on first use.
    pub(crate) fn keep(&self, name: &str, make: impl FnOnce() -> anyhow::Result<String>) -> anyhow::Result<String> {
        if !self.join(name).exists() {
            self.write(name, &make()?)?;
        }
        Ok(fs::read_to_string(self.join(name))?)
    }

    /// Replaces a file in one step. Only its owner may read it.
    pub(crate) fn write(&self, name: &str, contents: &str) -> anyhow::Result<()> {
        let draft = self.join(&format!("{name}.draft"));
        File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .mode(0o600)
            .open(&draft)?
            .write_all(contents.as_bytes())?;
        Ok(fs::rename(draft, self.join(name))?)
    }

    /// The port in a URL setting of the last start.
    pub(crate) fn last_port(&self, setting: &str) -> Option<u16> {
        let value = self.last_settings.lines().find_map(|line| line.strip_prefix(setting)?.strip_prefix('='))?;
        url::Url::parse(value).ok()?.port()
    }
}

impl Drop for DataDir {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.join("env"));
    }
}
