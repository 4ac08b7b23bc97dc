//! The build script of every crate that has checked queries.

fn main() {
    // `sqlx::migrate!` cannot see a new file by itself.
    println!("cargo:rerun-if-changed=../migrations");

    // Otherwise a DATABASE_URL that is set for running Holdfast would be used to build it.
    println!("cargo:rerun-if-env-changed=SQLX_OFFLINE");
    if std::env::var_os("SQLX_OFFLINE").is_none() {
        println!("cargo:rustc-env=SQLX_OFFLINE=true");
    }
}
