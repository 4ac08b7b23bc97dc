use crate::harness::*;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/schema.sql");
const HEADER: &str = "-- The schema after all migrations, for reading. `scripts/generate` writes it.\n";

/// Without what differs between versions of pg_dump, or between runs.
fn statements(dump: &str) -> String {
    let is_noise = |line: &str| {
        ["--", "SET ", "SELECT pg_catalog.set_config", "\\"].iter().any(|start| line.starts_with(start))
            || line.is_empty()
    };
    let begins = |line: &str| ["CREATE ", "ALTER TABLE "].iter().any(|start| line.starts_with(start));
    let lines = dump.lines().filter(|line| !is_noise(line));
    lines.map(|line| format!("{}{}\n", if begins(line) { "\n" } else { "" }, line.replace("public.", ""))).collect()
}

#[tokio::test]
async fn the_committed_schema_is_what_the_migrations_make() {
    let app = TestApp::start().await;
    let version = app.number("SELECT current_setting('server_version_num')::int / 10000").await;
    let header = format!("{HEADER}-- As PostgreSQL {version} prints it.\n");
    let schema = format!("{header}{}", statements(&app.schema()));
    if std::env::var_os("HOLDFAST_WRITE_SCHEMA").is_some() {
        std::fs::write(PATH, &schema).unwrap();
    }

    let committed = std::fs::read_to_string(PATH).unwrap();
    // Another version words views in its own way, so then only the first line of each statement is compared.
    let compared = |schema: &str| -> Vec<String> {
        let lines = schema.lines().filter(|line| committed.starts_with(&header) || line.starts_with("CREATE "));
        lines.map(str::to_owned).collect()
    };
    let (committed, made) = (compared(&committed), compared(&schema));
    let difference = committed.iter().zip(&made).find(|(committed, made)| committed != made);
    assert_eq!((difference, committed.len()), (None, made.len()), "run scripts/generate");
}
