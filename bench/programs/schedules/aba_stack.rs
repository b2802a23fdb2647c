//! A lock-free list of free slots. A `pop` that is held up while its top slot is taken and put back
//! installs a stale successor.
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

const END: usize = 4;
static TOP: AtomicUsize = AtomicUsize::new(0);
static NEXT: [AtomicUsize; END] =
    [AtomicUsize::new(1), AtomicUsize::new(2), AtomicUsize::new(3), AtomicUsize::new(END)];

fn pop() -> usize {
    loop {
        let top = TOP.load(SeqCst);
        if TOP.compare_exchange(top, NEXT[top].load(SeqCst), SeqCst, SeqCst).is_ok() {
            return top;
        }
    }
}

fn push(slot: usize) {
    loop {
        let top = TOP.load(SeqCst);
        NEXT[slot].store(top, SeqCst);
        if TOP.compare_exchange(top, slot, SeqCst, SeqCst).is_ok() {
            return;
        }
    }
}

fn main() {
    let other = thread::spawn(pop);
    let (returned, kept) = (pop(), pop());
    push(returned);
    let taken = other.join().unwrap();
    assert!(![taken, kept].contains(&pop()), "one slot was handed out twice");
}
