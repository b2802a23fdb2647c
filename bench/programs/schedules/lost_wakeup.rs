//! The flag is tested before the lock is taken, so a notification can fall between the test and the wait.
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::thread;

static IS_READY: AtomicBool = AtomicBool::new(false);
static LOCK: Mutex<()> = Mutex::new(());
static CHANGED: Condvar = Condvar::new();

fn main() {
    let producer = thread::spawn(|| {
        let _guard = LOCK.lock().unwrap();
        IS_READY.store(true, SeqCst);
        CHANGED.notify_all();
    });
    while !IS_READY.load(SeqCst) {
        drop(CHANGED.wait(LOCK.lock().unwrap()));
    }
    producer.join().unwrap();
}
