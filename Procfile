web: PATH="$PATH:target/release:." EXPORT_WAIT_SECONDS="${EXPORT_WAIT_SECONDS:-25}" exec holdfast api
worker: PATH="$PATH:target/release:." exec holdfast worker
release: PATH="$PATH:target/release:." exec holdfast migrate
