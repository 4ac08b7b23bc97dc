//! `holdfast dev`, as a newcomer meets it.

use std::net::TcpStream;

use nix::sys::signal::Signal;

use crate::harness::*;

const TIMELINE: &str = "
   0:00  hold      30.00  window 1
   9:00  hold      30.00  window 2
  10:00  capture   30.00  window 1
  19:00  hold      30.00  window 3
  20:00  capture   30.00  window 2
  23:30  call ends
  23:30  capture   12.00  window 3
  23:30  release   18.00  window 3

  24 minutes: charged 72.00, fee 5.04, host 66.96
";

fn servers_are_gone(app: &TestApp) -> bool {
    let port = |setting: &str| url::Url::parse(&app.env[setting]).unwrap().port().unwrap();
    let pid_file = app.dir.path().join("data/postgres/data/postmaster.pid");
    !pid_file.exists() && TcpStream::connect(("127.0.0.1", port("REDIS_URL"))).is_err()
}

#[tokio::test]
async fn the_first_start_plays_the_example_and_the_second_finds_it() {
    let mut app = Setup::flags(&[]).own_cluster().start().await;
    assert!(app.log().contains(TIMELINE), "{}", app.log());

    assert!(app.dev.stop(Signal::SIGINT).success());
    assert!(servers_are_gone(&app));
    app.restart().await;

    assert_eq!(app.log().matches(TIMELINE).count(), 1);
    let calls = app.service.get("/v1/calls").await.ok();
    assert_eq!(rows(&calls["data"], "total_charged"), ["72.00"]);
    assert_eq!(app.stripe.holds(&app.call_from(&calls["data"][0])).await, EXAMPLE);
}

#[tokio::test]
async fn even_a_killed_sandbox_leaves_no_server_behind_and_its_call_goes_on() {
    let mut app = TestApp::start().await;
    let call = app.call().await.get().await;
    app.advance(minutes(15)).await;
    let data = app.dir.path().join("data");
    let second = holdfast(&["dev", "--port", "0", "--data-dir", data.to_str().unwrap()]).output().unwrap();
    assert!(String::from_utf8(second.stderr).unwrap().contains("another `holdfast dev` is using"));

    app.dev.stop(Signal::SIGKILL);
    eventually("the servers have stopped", async || servers_are_gone(&app)).await;
    app.restart().await;

    let call = app.call_from(&call);
    app.advance(minutes(8) + 30).await;
    call.end().await;
    app.assert_example(&call).await;
}
