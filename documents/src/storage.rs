//! A local folder or an S3 bucket, and short-lived links to the files in it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use foundation::{Secret, Ulid};
use futures::{StreamExt, TryStreamExt};
use hmac::{Hmac, KeyInit, Mac};
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::buffered::BufWriter;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::signer::Signer;
use object_store::{Attribute, Attributes, GetResult, ObjectStore, ObjectStoreExt, PutMode, PutOptions};
use sha2::Sha256;
use tokio::io::AsyncWriteExt;
use url::Url;

use crate::Format;

const UPLOADS_AT_ONCE: usize = 32;

#[derive(Clone, Debug)]
pub struct StorageConfig {
    /// `file:///folder`, or `s3://bucket` with an optional prefix.
    pub url: Url,
    /// `AWS_*` settings by name.
    pub s3: Vec<(&'static str, Secret)>,
    /// Where the API, which serves a local folder's files, is reached.
    pub public_url: Url,
    pub signing_key: Secret,
    pub link_lifetime: Duration,
}

#[derive(Clone)]
pub struct Storage {
    store: Arc<dyn ObjectStore>,
    s3: Option<AmazonS3>,
    config: Arc<StorageConfig>,
}

impl Storage {
    pub fn open(config: StorageConfig) -> anyhow::Result<Self> {
        if config.url.scheme() == "file" {
            let folder = config.url.to_file_path().ok().context("a folder is written file:///absolute/path")?;
            std::fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
            let store = LocalFileSystem::new_with_prefix(folder)?.with_automatic_cleanup(true);
            return Ok(Self { store: Arc::new(store), s3: None, config: Arc::new(config) });
        }
        let mut builder =
            AmazonS3Builder::from_env().with_bucket_name(config.url.host_str().context("it names no bucket")?);
        // Not every store that is like S3 has `DeleteObjects`.
        builder = builder.with_disable_bulk_delete(true);
        for (name, value) in &config.s3 {
            builder = builder.with_config(name.to_lowercase().parse()?, value.expose());
            if value.expose().starts_with("http://") {
                builder = builder.with_allow_http(true);
            }
        }
        let s3 = builder.build()?;
        Ok(Self {
            store: Arc::new(PrefixStore::new(s3.clone(), config.url.path())),
            s3: Some(s3),
            config: Arc::new(config),
        })
    }

    /// Writes, reads, lists and deletes a small file, which is all that workers do.
    pub async fn probe(&self) -> anyhow::Result<()> {
        let path = format!("exports/{}.csv", Ulid::generate());
        self.put_once(&path, b"probe".to_vec()).await.context("cannot write")?;
        let read = async { self.get(&path).await?.bytes().await }.await;
        self.store.delete(&path.as_str().into()).await.context("cannot delete")?;
        anyhow::ensure!(read.context("cannot read")? == "probe", "a file reads back differently");
        self.store.list_with_delimiter(Some(&"invoices".into())).await.context("cannot list").map(drop)
    }

    /// Keeps the file that is there already, if there is one.
    pub async fn put_once(&self, path: &str, bytes: Vec<u8>) -> anyhow::Result<()> {
        let options = PutOptions { mode: PutMode::Create, attributes: self.attributes(path), ..PutOptions::default() };
        match self.store.put_opts(&path.into(), bytes.into(), options).await {
            Ok(_) | Err(object_store::Error::AlreadyExists { .. }) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// [`Self::put_once`] for many paths, each with its own outcome, in their order.
    pub async fn put_all_once(&self, files: Vec<(String, Vec<u8>)>) -> Vec<anyhow::Result<()>> {
        // Threads that write to one folder only wait for each other.
        let at_once = if self.s3.is_some() { UPLOADS_AT_ONCE } else { 1 };
        let put = |(path, bytes): (String, Vec<u8>)| async move { self.put_once(&path, bytes).await };
        futures::stream::iter(files).map(put).buffered(at_once).collect().await
    }

    pub async fn upload(&self, path: &str, file: &std::path::Path) -> anyhow::Result<()> {
        let mut upload = BufWriter::new(self.store.clone(), path.into())
            .with_max_concurrency(2)
            .with_attributes(self.attributes(path));
        tokio::io::copy_buf(
            &mut tokio::io::BufReader::with_capacity(1 << 20, tokio::fs::File::open(file).await?),
            &mut upload,
        )
        .await?;
        Ok(upload.shutdown().await?)
    }

    /// The paths of invoices by their ids, from `first_id` on, in every month.
    pub async fn invoices_from(&self, first_id: &str) -> object_store::Result<HashMap<String, String>> {
        let mut paths = HashMap::new();
        for year in self.store.list_with_delimiter(Some(&"invoices".into())).await?.common_prefixes {
            for month in self.store.list_with_delimiter(Some(&year)).await?.common_prefixes {
                let mut files = self.store.list_with_offset(Some(&month), &format!("{month}/{first_id}").into());
                while let Some(file) = files.try_next().await? {
                    let id = file.location.filename().and_then(|name| name.strip_suffix(".pdf"));
                    paths.extend(id.map(|id| (id.to_owned(), file.location.to_string())));
                }
            }
        }
        Ok(paths)
    }

    /// Deletes the files in `folder` whose paths within it sort before `first_kept`.
    pub async fn remove_before(&self, folder: &str, first_kept: &str) -> object_store::Result<()> {
        let (mut files, first_kept) = (self.store.list(Some(&folder.into())), format!("{folder}/{first_kept}"));
        while let Some(file) = files.try_next().await? {
            if file.location.as_ref() < first_kept.as_str() {
                self.store.delete(&file.location).await?;
            }
        }
        Ok(())
    }

    pub async fn remove_folder(&self, folder: &str) -> object_store::Result<()> {
        self.remove_before(folder, &char::MAX.to_string()).await
    }

    pub async fn has(&self, path: &str) -> object_store::Result<bool> {
        match self.store.head(&path.into()).await {
            Err(object_store::Error::NotFound { .. }) => Ok(false),
            found => found.map(|_| true),
        }
    }

    pub async fn get(&self, path: &str) -> object_store::Result<GetResult> {
        self.store.get(&path.into()).await
    }

    /// A link that works without a token, for a short while of real time.
    pub async fn link(&self, path: &str) -> anyhow::Result<Url> {
        let StorageConfig { url, public_url, link_lifetime, .. } = &*self.config;
        if let Some(s3) = &self.s3 {
            return Ok(s3
                .signed_url(reqwest::Method::GET, &Path::from(format!("{}/{path}", url.path())), *link_lifetime)
                .await?);
        }
        let expires = (chrono::Utc::now() + *link_lifetime).timestamp().to_string();
        let signature = hex::encode(self.mac(path, &expires).context("no signing key")?.finalize().into_bytes());
        Ok(format!(
            "{}/files/{path}?expires={expires}&signature={signature}",
            public_url.as_str().trim_end_matches('/')
        )
        .parse()?)
    }

    /// Checks a link to a local folder's file. `now` is real Unix time.
    pub fn check_link(&self, path: &str, expires: &str, signature: &str, now: i64) -> Result<(), &'static str> {
        let claim = self.mac(path, expires).zip(hex::decode(signature).ok());
        let is_signed = claim.is_some_and(|(mac, claimed)| mac.verify_slice(&claimed).is_ok());
        match expires.parse::<i64>() {
            Ok(expires) if is_signed => (now <= expires).then_some(()).ok_or("the link has expired; ask for a new one"),
            _ => Err("the link's signature is not valid"),
        }
    }

    fn mac(&self, path: &str, expires: &str) -> Option<Hmac<Sha256>> {
        let mac = Hmac::<Sha256>::new_from_slice(self.config.signing_key.expose().as_bytes()).ok()?;
        Some(mac.chain_update(format!("holdfast download\n{expires}\n{path}")))
    }

    /// A folder keeps no attributes, and refuses them.
    fn attributes(&self, path: &str) -> Attributes {
        self.s3.iter().map(|_| (Attribute::ContentType, Format::content_type_of(path))).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn storage() -> Storage {
        let (url, public_url) =
            (Url::from_directory_path(std::env::temp_dir()).unwrap(), "http://localhost".parse().unwrap());
        Storage::open(StorageConfig {
            url,
            s3: Vec::new(),
            public_url,
            signing_key: "key".parse().unwrap(),
            link_lifetime: Duration::ZERO,
        })
        .unwrap()
    }

    proptest! {
        #[test]
        fn a_signature_opens_only_its_own_path_until_its_own_time(path in "\\PC{0,12}|a/b\\.pd[a-z]", expires in "\\PC{0,6}|[+0 ]?10[0-9]\n?", noise in "\\PC{0,70}|[0-9a-f]{0,64}") {
            let storage = storage();
            let signature = hex::encode(storage.mac("a/b.pdf", "100").unwrap().finalize().into_bytes());
            prop_assert_eq!(storage.check_link(&path, &expires, &signature, 100).is_ok(), path == "a/b.pdf" && expires == "100");
            prop_assert!(storage.check_link("a/b.pdf", "100", &noise, 100).is_err());
            prop_assert_eq!(storage.check_link("a/b.pdf", "100", &signature, 101), Err("the link has expired; ask for a new one"));
        }
    }
}
