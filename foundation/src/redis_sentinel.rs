//! Finding the primary through Sentinel: `redis+sentinel://user:password@host:port,host:port/name/database`.

use redis::sentinel::{SentinelClientBuilder, SentinelServerType};
use redis::{
    Client, ConnectionAddr, ConnectionInfo, ErrorKind, IntoConnectionInfo, RedisResult, TlsCertificates, TlsMode,
};

const DEFAULT_PORT: u16 = 26379;

pub(crate) struct Sentinels {
    /// Each has the login and the database that are meant for the primary.
    nodes: Vec<ConnectionInfo>,
    name: String,
    password: Option<String>,
    certificates: Option<TlsCertificates>,
}

impl Sentinels {
    /// `None` for a URL of another scheme.
    pub fn parse(url: &str, certificates: Option<TlsCertificates>) -> Option<RedisResult<Self>> {
        let (scheme, rest) = url.split_once("+sentinel://")?;
        let malformed = || (ErrorKind::InvalidClientConfig, "not a Sentinel URL").into();
        Some(Self::of(scheme, rest, certificates).ok_or_else(malformed))
    }

    fn of(scheme: &str, rest: &str, certificates: Option<TlsCertificates>) -> Option<Self> {
        let (authority, path) = rest.split_once('/')?;
        let (login, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let tail = redis::parse_redis_url(&format!("{scheme}://sentinels/{path}"))?;
        let (name, database) = tail.path()[1..].split_once('/').unwrap_or((&tail.path()[1..], ""));
        let fragment = tail.fragment().map(|fragment| format!("#{fragment}")).unwrap_or_default();
        let node = |host: &str| {
            let has_port = host.rsplit_once(':').is_some_and(|(_, port)| !port.ends_with(']'));
            let port = if has_port { String::new() } else { format!(":{DEFAULT_PORT}") };
            format!("{scheme}://{login}{host}{port}/{database}{fragment}").into_connection_info().ok()
        };
        let password =
            tail.query_pairs().find(|(key, _)| key == "sentinel_password").map(|(_, value)| value.into_owned());
        let nodes = hosts.split(',').map(node).collect::<Option<_>>()?;
        let is_sound = !name.is_empty() && (certificates.is_none() || scheme == "rediss");
        is_sound.then(|| Self { nodes, name: name.into(), password, certificates })
    }

    /// Stands in until the primary is known. A sentinel refuses every write, which is what starts the search.
    pub fn placeholder(&self) -> RedisResult<Client> {
        // The login is the primary's.
        Client::open(self.nodes[0].addr().clone())
    }

    pub async fn primary(&self) -> RedisResult<Client> {
        let (first, addresses) = (&self.nodes[0], self.nodes.iter().map(|node| node.addr().clone()));
        let login = first.redis_settings();
        let mut builder = SentinelClientBuilder::new(addresses, &self.name, SentinelServerType::Master)?
            .set_client_to_redis_db(login.db());
        builder = login.username().into_iter().fold(builder, SentinelClientBuilder::set_client_to_redis_username);
        builder = login.password().into_iter().fold(builder, SentinelClientBuilder::set_client_to_redis_password);
        builder = self.password.iter().fold(builder, SentinelClientBuilder::set_client_to_sentinel_password);
        if let ConnectionAddr::TcpTls { insecure, .. } = first.addr() {
            builder = builder.set_client_to_redis_tls_mode(if *insecure { TlsMode::Insecure } else { TlsMode::Secure });
        }
        if let Some(certificates) = &self.certificates {
            builder = builder
                .set_client_to_redis_certificates(certificates.clone())
                .set_client_to_sentinel_certificates(certificates.clone());
        }
        builder.build()?.async_get_client().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_names_the_sentinels_and_how_to_sign_in_to_the_primary() {
        let parse = |url| Sentinels::parse(url, None).map(Result::ok);
        let url = "rediss+sentinel://app:p%40ss@a,b:5000,[::1]/main/2?sentinel_password=s%26t#insecure";
        let Some(Some(Sentinels { nodes, name, password, .. })) = parse(url) else { panic!() };
        let (addresses, login) = (nodes.iter().map(|node| node.addr().to_string()), nodes[2].redis_settings());

        assert_eq!(addresses.collect::<Vec<_>>(), ["a:26379", "b:5000", "::1:26379"]);
        assert_eq!((&*name, password.as_deref(), login.password(), login.db()), ("main", Some("s&t"), Some("p@ss"), 2));
        assert!(matches!(nodes[0].addr(), ConnectionAddr::TcpTls { insecure: true, .. }));
        assert!(parse("redis://a").is_none());
        for wrong in ["redis+sentinel://a", "redis+sentinel://a/", "redis+sentinel://a,/main", "http+sentinel://a/main"]
        {
            assert!(matches!(parse(wrong), Some(None)), "{wrong}");
        }
    }
}
