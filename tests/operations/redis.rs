//! Redis as it is hosted: behind TLS, with a replica, and shared.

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
    for (url, authority, mark) in [(url.clone(), &*authority, "ok"), (format!("{url}#insecure"), "", "note")] {
        let settings = [("REDIS_URL", &*url), ("REDIS_CA_FILE", authority)];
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
