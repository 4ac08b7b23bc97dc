use std::net::Ipv4Addr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::find_program;
use super::supervisor::{Launch, Supervised};
use crate::DataDir;

/// Nothing is saved to disk: Holdfast keeps nothing in Redis that it cannot lose.
pub async fn start(dir: &DataDir) -> anyhow::Result<(Supervised, String)> {
    let program = find_program(&["redis-server", "valkey-server"], [])?;
    let password = dir.secret("redis")?;
    let launch = |port| {
        dir.write("redis.conf", &format!("bind 127.0.0.1\nport {port}\nrequirepass {password}\nsave \"\"\n"))?;
        Ok(Launch {
            program: program.clone(),
            args: vec![dir.join("redis.conf").into()],
            user: None,
            log: dir.join("redis.log"),
        })
    };
    let is_ready = async |port| accepts(port, &password).await.unwrap_or(false);
    let server = Supervised::start(dir.last_port("REDIS_URL"), launch, is_ready).await?;
    let url = format!("redis://:{password}@127.0.0.1:{}", server.port);
    Ok((server, url))
}

async fn accepts(port: u16, password: &str) -> std::io::Result<bool> {
    let mut connection = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
    connection.write_all(format!("AUTH {password}\r\n").as_bytes()).await?;
    Ok(tokio::time::timeout(std::time::Duration::from_secs(2), connection.read_u8()).await?? == b'+')
}
