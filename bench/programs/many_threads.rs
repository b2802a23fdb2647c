//! Spawns many threads that each take a lock once: `joined`, `scoped` or `together`, and a count.
use std::sync::{Barrier, Mutex};
use std::thread;

static TOTAL: Mutex<usize> = Mutex::new(0);

fn work() {
    *TOTAL.lock().unwrap() += 1;
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let count: usize = args[2].parse().expect("the count is a number");
    match args[1].as_str() {
        "joined" => (0..count).for_each(|_| thread::spawn(work).join().unwrap()),
        "scoped" => (0..count).for_each(|_| thread::scope(|scope| drop(scope.spawn(work)))),
        "together" => {
            let barrier = Barrier::new(count);
            thread::scope(|scope| {
                for _ in 0..count {
                    scope.spawn(|| (barrier.wait(), work()));
                }
            });
        }
        other => panic!("there is no mode {other}"),
    }
    assert_eq!(*TOTAL.lock().unwrap(), count);
}
