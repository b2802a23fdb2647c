//! `main` takes it for granted that a worker has started by the time that its own set-up is done.
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

static HAS_STARTED: AtomicBool = AtomicBool::new(false);

fn main() {
    let worker = thread::spawn(|| HAS_STARTED.store(true, SeqCst));
    let table: Vec<String> = (0..40).map(|number| number.to_string()).collect();
    assert!(HAS_STARTED.load(SeqCst), "{} entries, and no worker", table.len());
    worker.join().unwrap();
}
