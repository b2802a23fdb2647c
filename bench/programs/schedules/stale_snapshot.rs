//! A reader checks only that a version is even, not that it is unchanged, so it can mix two updates.
//! That takes a whole update between its two loads.
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

static VERSION: AtomicU32 = AtomicU32::new(0);
static FIELDS: [AtomicU32; 12] = [const { AtomicU32::new(0) }; 12];

fn main() {
    let writer = thread::spawn(|| {
        VERSION.fetch_add(1, SeqCst);
        FIELDS.iter().for_each(|field| field.store(1, SeqCst));
        VERSION.fetch_add(1, SeqCst);
    });
    let before = VERSION.load(SeqCst);
    let (first, last) = (FIELDS[0].load(SeqCst), FIELDS[11].load(SeqCst));
    if before % 2 == 0 && VERSION.load(SeqCst) % 2 == 0 {
        assert_eq!(first, last);
    }
    writer.join().unwrap();
}
