//! Redis as it is hosted: behind TLS, with a replica, as a cluster, behind sentinels, and shared.

use crate::harness::*;

#[tokio::test]
async fn a_private_authority_is_trusted_when_it_is_named_or_the_check_is_skipped() {
    let app = Setup::new().no_worker().start().await;
    let Certificates { authority, certificate, key, .. } = Certificates::write(app.dir.path());
    let flags = [
        "--port",
        "0",
        "--tls-cert-file",
        &certificate,
        "--tls-key-file",
        &key,
        "--tls-auth-clients",
        "no",
        "--tls-port",
    ];
    let (_redis, url) = app.another_redis(&flags).await;
    let url = url.replace("redis://", "rediss://");

    let untrusted = app.doctor("Redis", &[("REDIS_URL", &url)]).await;

    assert!(untrusted.starts_with("FAILED") && untrusted.contains("REDIS_CA_FILE"), "{untrusted}");
    for (url, setting, mark) in [
        (url.clone(), ("REDIS_CA_FILE", &*authority), "ok"),
        (format!("{url}#insecure"), ("REDIS_CA_FILE", ""), "note"),
        (url.clone(), ("REDIS_TLS_VERIFY", "false"), "note"),
    ] {
        let settings = [("REDIS_URL", &*url), setting];
        assert!(app.doctor("Redis", &settings).await.starts_with(mark));
        let _worker = app.spawn(app.command(&["worker"]).envs(settings));
        assert_eq!(app.call().await.end().await["status"], "completed");
    }
}

#[tokio::test]
async fn work_and_limits_move_to_a_replica_that_is_promoted() {
    let app = Setup::new().no_worker().start().await;
    let (old, switch) = (&app.env["REDIS_URL"], Switch::to(&app.env["REDIS_URL"]));
    let _worker = app.spawn(app.command(&["worker"]).env("REDIS_URL", &switch.url));
    let (_api, url) = app.api(&[("REDIS_URL", &switch.url), ("RATE_LIMIT_ANONYMOUS", "1")]).await;
    let (stranger, call) = (app.anonymous.at(&url), app.call().await);
    stranger.get("/v1/calls").await;

    let _new = app.fail_redis_over(&switch, old).await;

    app.advance(minutes(23) + 30).await;
    call.end().await;
    app.settle().await;
    app.assert_example(&call).await;
    eventually("requests are counted again", async || stranger.get("/v1/calls").await.status == 429).await;
    assert_eq!(
        app.doctor("Redis", &[]).await,
        "FAILED Redis: it is a read-only replica Point REDIS_URL at the primary."
    );
    assert_eq!(app.anonymous.get("/readyz").await.ok()["redis"], false);
    app.redis::<()>(&["REPLICAOF", "NO", "ONE"]).await.unwrap();
}

#[tokio::test]
async fn deployments_that_share_a_redis_share_no_key() {
    let (first, second) = (TestApp::start().await, Setup::new().no_worker().start().await);
    let settings = [("REDIS_URL", &*first.env["REDIS_URL"]), ("RATE_LIMIT_ANONYMOUS", "1")];
    let _worker = second.spawn(second.command(&["worker"]).envs(settings));
    let (_api, url) = second.api(&settings).await;

    for (app, stranger) in [(&first, first.anonymous.clone()), (&second, second.anonymous.at(&url))] {
        app.assert_example(&app.example_call().await).await;
        assert_eq!(stranger.get("/v1/calls").await.status, 401);
    }

    let prefixes = [first.redis_key("").await, second.redis_key("").await];
    let mut keys: Vec<String> = first.redis(&["KEYS", "*"]).await.unwrap();
    // apalis notes the names of all queues here, and workers never read it.
    keys.retain(|key| key != "core:apalis:queues:list");
    let owners: Vec<_> = keys.iter().map(|key| prefixes.iter().position(|prefix| key.contains(prefix))).collect();
    assert!(owners.contains(&Some(0)) && owners.contains(&Some(1)) && !owners.contains(&None), "{keys:?}");
}

#[tokio::test]
async fn jobs_run_on_a_cluster_behind_one_address() {
    let app = Setup::new().no_worker().start().await;
    // Its bus would take the port 10,000 above its own, which may not exist.
    let bus = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let (_node, url) = app.another_redis(&["--cluster-enabled", "yes", "--cluster-port", &bus, "--port"]).await;
    redis_at::<()>(&url, &["CLUSTER", "ADDSLOTSRANGE", "0", "16383"]).await.unwrap();
    let is_up = |info: String| info.contains("cluster_state:ok");
    eventually("it serves", async || redis_at(&url, &["CLUSTER", "INFO"]).await.is_ok_and(is_up)).await;
    let settings = [("REDIS_URL", &*url), ("STRIPE_RATE_LIMIT", "1000")];
    let _worker = app.spawn(app.command(&["worker"]).envs(settings));

    app.assert_example(&app.example_call().await).await;

    assert!(app.doctor("Redis", &settings).await.starts_with("ok"));
    let errors: String = redis_at(&url, &["INFO", "errorstats"]).await.unwrap();
    assert!(!errors.contains("CROSSSLOT"), "{errors}");
    // Some hosts also refuse a script that touches a key of another slot without naming it.
    let mut slots = std::collections::BTreeSet::new();
    for key in
        redis_at::<Vec<String>>(&url, &["KEYS", "*"]).await.unwrap().iter().filter(|key| !key.contains("{stripe}"))
    {
        slots.insert(redis_at::<u16>(&url, &["CLUSTER", "KEYSLOT", key]).await.unwrap());
    }
    assert_eq!(slots.len(), 1);
}

#[tokio::test]
async fn work_follows_the_primary_that_the_sentinels_name() {
    let app = Setup::new().no_worker().start().await;
    let (old, old_url) = app.another_redis(&["--port"]).await;
    let (_new, new_url) = app.another_redis(&["--port"]).await;
    let password = reqwest::Url::parse(&old_url).unwrap().password().unwrap().to_owned();
    let started = app.listening(|port| {
        let file = app.dir.path().join("sentinel.conf");
        std::fs::write(&file, format!("bind 127.0.0.1\nport {port}\nrequirepass hunter22\n")).unwrap();
        let mut command = std::process::Command::new("redis-server");
        command.arg(file).arg("--sentinel");
        command
    });
    let (_sentinel, port) = started.await;
    let sentinel = format!("redis://:hunter22@127.0.0.1:{port}");
    let name_primary = async |url: &str| {
        let _ = redis_at::<()>(&sentinel, &["SENTINEL", "REMOVE", "main"]).await;
        let port = port_of(url).to_string();
        redis_at::<()>(&sentinel, &["SENTINEL", "MONITOR", "main", "127.0.0.1", &port, "1"]).await.unwrap();
        redis_at::<()>(&sentinel, &["SENTINEL", "SET", "main", "auth-pass", &password]).await.unwrap();
    };
    name_primary(&old_url).await;
    // The first address is no sentinel.
    let hosts = format!("127.0.0.1:{},127.0.0.1:{port}", port_of(&app.env["REDIS_URL"]));
    let url = format!("redis+sentinel://:{password}@{hosts}/main?sentinel_password=hunter22");
    let _worker = app.spawn(app.command(&["worker"]).env("REDIS_URL", &url));
    let call = app.call().await;

    old.kill();
    name_primary(&new_url).await;

    app.advance(minutes(23) + 30).await;
    call.end().await;
    app.settle().await;
    app.assert_example(&call).await;
    assert!(redis_at::<i64>(&new_url, &["DBSIZE"]).await.unwrap() > 0);
    assert!(app.doctor("Redis", &[("REDIS_URL", &url)]).await.starts_with("ok"));
    let unknown = app.doctor("Redis", &[("REDIS_URL", &url.replace("/main", "/other"))]).await;
    assert!(
        unknown.starts_with("FAILED") && !unknown.contains("hunter22") && !app.log().contains("hunter22"),
        "{unknown}"
    );
}
