fn main() {
    // `sqlx::migrate!` cannot see a new file by itself.
    println!("cargo:rerun-if-changed=../migrations");
}
