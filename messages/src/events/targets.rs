//! Where webhooks may be sent. A URL from outside must not reach the inside of our network.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;
use std::time::Duration;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

const TIMEOUT: Duration = Duration::from_secs(15);
const REFUSAL: &str = "is a private or loopback address; set WEBHOOK_ALLOW_PRIVATE to allow that";

/// IANA's special-purpose IPv4 ranges, with multicast and the reserved rest.
const NOT_PUBLIC: [([u8; 4], u32); 13] = [
    ([0, 0, 0, 0], 8),
    ([10, 0, 0, 0], 8),
    ([100, 64, 0, 0], 10),
    ([127, 0, 0, 0], 8),
    ([169, 254, 0, 0], 16),
    ([172, 16, 0, 0], 12),
    ([192, 0, 0, 0], 24),
    ([192, 0, 2, 0], 24),
    ([192, 168, 0, 0], 16),
    ([198, 18, 0, 0], 15),
    ([198, 51, 100, 0], 24),
    ([203, 0, 113, 0], 24),
    ([224, 0, 0, 0], 3),
];

#[derive(Clone)]
pub struct Targets {
    pub(super) http: reqwest::Client,
    pub(super) slots: Arc<super::slots::Slots>,
    allow_private: bool,
}

impl Targets {
    pub fn new(allow_private: bool) -> reqwest::Result<Self> {
        // A redirect or a proxy would connect to an address that was never checked.
        let http = reqwest::Client::builder().timeout(TIMEOUT).redirect(reqwest::redirect::Policy::none()).no_proxy();
        let http = if allow_private { http } else { http.dns_resolver(Arc::new(PublicOnly)) };
        Ok(Self {
            http: http.user_agent(concat!("Holdfast/", env!("CARGO_PKG_VERSION"))).build()?,
            slots: Arc::default(),
            allow_private,
        })
    }

    /// Checks what the URL itself shows. A name is checked whenever it is resolved, since it can change.
    pub fn check(&self, url: &Url) -> Result<(), &'static str> {
        let looks_public = match url.host() {
            Some(Host::Ipv4(address)) => is_public(address.into()),
            Some(Host::Ipv6(address)) => is_public(address.into()),
            Some(Host::Domain(name)) => name.trim_end_matches('.').rsplit('.').next() != Some("localhost"),
            None => false,
        };
        (looks_public || self.allow_private).then_some(()).ok_or(REFUSAL)
    }
}

struct PublicOnly;

impl Resolve for PublicOnly {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let addresses: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            if !addresses.iter().all(|address| is_public(address.ip())) {
                return Err(format!("{} {REFUSAL}", name.as_str()).into());
            }
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => {
            NOT_PUBLIC.iter().all(|(start, bits)| (address.to_bits() ^ u32::from_be_bytes(*start)) >> (32 - bits) != 0)
        }
        IpAddr::V6(address) => match address.segments() {
            // NAT64 reaches the IPv4 address in its last bits.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] => {
                is_public(Ipv4Addr::from_bits(u32::from(high) << 16 | u32::from(low)).into())
            }
            // Teredo and the other protocol assignments, documentation, and 6to4.
            [0x2001, 0..0x200 | 0xdb8, ..] | [0x2002, ..] => false,
            [first, ..] => (0x2000..0x3fff).contains(&first),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_addresses_pass_however_they_are_spelled() {
        let guard = Targets::new(false).unwrap();
        let passes = |host: &str| guard.check(&format!("http://{host}/").parse().unwrap()).is_ok();
        let private = "127.0.0.1 127.1 2130706433 0x7f.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.1.1 100.64.0.1 255.255.255.255 \
            [::1] [::] [::ffff:127.0.0.1] [fd00::1] [fe80::1] [64:ff9b::a00:1] [2002:7f00:1::] LOCALHOST a.localhost.";
        assert_eq!(private.split_whitespace().filter(|host| passes(host)).collect::<Vec<_>>(), [""; 0]);
        assert!(
            ["example.com", "172.32.0.1", "100.128.0.1", "[2a00::1]", "[64:ff9b::101:101]"].into_iter().all(passes)
        );
    }

    #[tokio::test]
    async fn a_name_is_refused_when_it_resolves_to_loopback() {
        let refusal = PublicOnly.resolve("localhost".parse().unwrap()).await.err().unwrap();
        assert_eq!(refusal.to_string(), format!("localhost {REFUSAL}"));
    }
}
