//! The settings of files and invoices.

use gateway::Secret;
use jobs::documents::{Party, StorageConfig};
use url::Url;

use super::{Reader, seconds, url, web_url};

const S3: [&str; 4] = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION", "AWS_ENDPOINT"];

pub fn public_url(settings: &Reader) -> Option<Url> {
    let port = settings.number("PORT", 8080, 0..=u16::MAX).unwrap_or_default();
    settings.with("HOLDFAST_URL", &format!("http://localhost:{port}"), web_url)
}

pub fn storage(settings: &Reader, stripe: Option<&gateway::Config>) -> Option<StorageConfig> {
    let here = std::env::current_dir().ok().and_then(|here| Url::from_file_path(here.join("storage")).ok());
    let url = settings
        .with("STORAGE_URL", here.as_ref().map_or("file:///storage", Url::as_str), |text| url(text, &["file", "s3"]));
    let public_url = public_url(settings);
    let link_lifetime = seconds(settings, "DOWNLOAD_LINK_SECONDS", 300, 7 * 24 * 3600);
    let s3 = S3.into_iter().filter_map(|name| Some((name, settings.optional::<Secret>(name)?))).collect();
    // Every process has this key, and an HMAC reveals nothing of it. Rolling it only ends links early.
    let signing_key = stripe?.secret_key.clone();
    Some(StorageConfig { url: url?, s3, public_url: public_url?, signing_key, link_lifetime: link_lifetime? })
}

pub fn issuer(settings: &Reader) -> Option<Party> {
    let address = settings.optional::<String>("INVOICE_ISSUER_ADDRESS").map(|address| address.replace("\\n", "\n"));
    let tax_id = settings.optional::<String>("INVOICE_ISSUER_TAX_ID").map(|id| format!("Tax ID: {id}"));
    Some(Party {
        name: settings.or("INVOICE_ISSUER_NAME", "Holdfast")?,
        details: address.into_iter().chain(tax_id).collect(),
    })
}

pub fn invoice_zone(settings: &Reader) -> Option<chrono_tz::Tz> {
    settings.with("INVOICE_TIMEZONE", "UTC", |text| {
        let zone = chrono_tz::TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(text));
        zone.copied().ok_or("must be an IANA time zone, such as Europe/Berlin")
    })
}
