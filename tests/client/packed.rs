//! The client as it is packed, in an empty project, with the code of its README and of the guide.

use std::path::Path;
use std::process::Command;

use crate::harness::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// The client, and from `node_modules` what it needs, so that installing asks no registry.
const PACKAGES: [&str; 4] = [
    "openapi",
    "node_modules/openapi-fetch",
    "node_modules/openapi-typescript-helpers",
    "node_modules/standardwebhooks",
];

fn run(folder: &Path, command: &mut Command) -> String {
    let run = command.current_dir(folder).output().unwrap();
    assert!(
        run.status.success(),
        "{command:?}: {}{}",
        String::from_utf8_lossy(&run.stdout),
        String::from_utf8_lossy(&run.stderr)
    );
    String::from_utf8(run.stdout).unwrap()
}

fn typescript_of(page: &str) -> String {
    let page = std::fs::read_to_string(format!("{ROOT}/{page}")).unwrap();
    page.split("```ts\n").skip(1).map(|block| block.split("```").next().unwrap()).collect()
}

#[tokio::test]
async fn its_readme_compiles_and_the_guide_bills_a_call() {
    needs("npm-packages");
    let (app, project) = (TestApp::start().await, tempfile::tempdir().unwrap());
    let project = project.path();
    std::fs::write(project.join("package.json"), r#"{ "type": "module" }"#).unwrap();
    let tarballs = PACKAGES.map(|package| {
        let scripts = format!("--ignore-scripts={}", package != "openapi");
        let packed =
            run(project, Command::new("npm").args(["pack", "--silent", &scripts, &format!("{ROOT}/{package}")]));
        format!("./{}", packed.trim())
    });
    run(project, Command::new("npm").args(["install", "--offline", "--no-audit", "--ignore-scripts"]).args(tarballs));
    assert!(project.join("node_modules/holdfast-client/README.md").exists());
    std::fs::write(project.join("readme.ts"), typescript_of("openapi/README.md")).unwrap();
    std::fs::write(project.join("call.ts"), typescript_of("docs/guide.md")).unwrap();

    let mut compile = Command::new(format!("{ROOT}/node_modules/.bin/tsc"));
    compile.args(["--strict", "--module", "nodenext", "--target", "es2022", "--types", "node", "--typeRoots"]);
    run(project, compile.arg(format!("{ROOT}/node_modules/@types")).args(["readme.ts", "call.ts"]));
    let tokens = [("SERVICE_TOKEN", app.service.clone()), ("GUEST_TOKEN", app.signed_in("guest-1", "guest").await)];
    let printed = run(
        project,
        Command::new("node").arg("call.js").envs(&app.env).envs(tokens.map(|(name, who)| (name, who.token.unwrap()))),
    );

    assert_eq!(printed.lines().last(), Some("completed $36.00"));
    assert_eq!(app.host("host-1").await.balance().await, "33.48");
}
