//! A job's place among those that a worker runs at once.

use std::cell::Cell;

tokio::task_local! {
    static SLOT: Cell<Option<Box<dyn Send>>>;
}

/// Keeps `slot` until `work` ends or steps aside.
pub async fn occupying<T>(slot: impl Send + 'static, work: impl Future<Output = T>) -> T {
    SLOT.scope(Cell::new(Some(Box::new(slot))), work).await
}

/// Lets the worker start another job in this one's place. The caller must have a limit of its own.
pub fn step_aside() {
    let _ = SLOT.try_with(Cell::take);
}

/// [`step_aside`] to a `place` within the caller's own limit, which is kept until the job ends.
pub fn step_aside_to(place: impl Send + 'static) {
    let _ = SLOT.try_with(|slot| slot.set(Some(Box::new(place))));
}
