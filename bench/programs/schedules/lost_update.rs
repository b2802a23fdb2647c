//! Two threads each draw a ticket with a load and a store, where they need one `fetch_add`.
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

static NEXT: AtomicU32 = AtomicU32::new(0);

fn draw() -> u32 {
    let ticket = NEXT.load(SeqCst);
    NEXT.store(ticket + 1, SeqCst);
    ticket
}

fn main() {
    let other = thread::spawn(draw);
    assert_ne!(draw(), other.join().unwrap());
}
