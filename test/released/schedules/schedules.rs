//! Each test prints, or finds, something that the seed decides. The release built `schedules.mirb` from this
//! file, with `tsmiri build schedules.rs --tests --edition=2024 --out-dir .`, so it is not to be edited.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Condvar, Mutex, RwLock};
use std::thread;
use std::time::{Duration, Instant};

/// Runs `work` on the threads `a`, `b` and `c`, and prints the steps that it took as the clock counts them.
fn on_three_threads(work: &(dyn Fn(char) + Sync)) {
    let start = Instant::now();
    thread::scope(|scope| {
        for name in ['a', 'b', 'c'] {
            scope.spawn(move || work(name));
        }
    });
    print!("{} us: ", start.elapsed().as_micros());
}

fn churn(rounds: u32) -> u32 {
    (0..rounds).fold(1, |state: u32, round| state.rotate_left(5) ^ round)
}

fn address<T: ?Sized>(pointer: *const T) -> String {
    format!("{:x} ", pointer.addr())
}

#[test]
fn interleaving() {
    let log = Mutex::new(String::new());
    on_three_threads(&|name| {
        for _ in 0..8 {
            black_box(churn(3));
            log.lock().unwrap().push(name);
        }
    });
    print!("{}", log.into_inner().unwrap());
}

/// Long enough for its functions to be translated again on the way.
#[test]
fn hot_loops() {
    let (ticket, order) = (AtomicU32::new(0), AtomicU32::new(0));
    on_three_threads(&|name| {
        for _ in 0..600 {
            let local = black_box(churn(4));
            let mark = ticket.fetch_add(1, Relaxed) ^ (&raw const local).addr() as u32;
            order.fetch_add(mark.wrapping_mul(name as u32), Relaxed);
        }
    });
    print!("{:x}", order.into_inner());
}

#[test]
fn addresses() {
    static SHARED: u64 = 1;
    thread_local!(static OWN: Cell<u16> = const { Cell::new(0) });
    let log = Mutex::new(address(&SHARED) + &address("text") + &address(black_box::<u8> as *const ()));
    on_three_threads(&|name| {
        let first = address(&*Box::new(0u64));
        let second = address(&*Box::new(0u64));
        let own = OWN.with(|cell| address(cell));
        *log.lock().unwrap() += &(first + &second + &own + &address(&name));
    });
    print!("{}", log.into_inner().unwrap());
}

#[test]
fn sleeps_and_wake_ups() {
    let (turn, changed, log) = (Mutex::new('c'), Condvar::new(), RwLock::new(String::new()));
    let start = Instant::now();
    on_three_threads(&|name| {
        thread::sleep(Duration::from_millis(name as u64 % 4));
        let wait = Duration::from_millis(4);
        let (mut turn, waited) =
            changed.wait_timeout_while(turn.lock().unwrap(), wait, |turn| *turn != name).unwrap();
        *turn = (name as u8 - 1) as char;
        changed.notify_all();
        thread::yield_now();
        *log.write().unwrap() += &format!("{name} {} {} ", waited.timed_out(), start.elapsed().as_micros());
    });
    print!("{}", log.into_inner().unwrap());
}

#[test]
fn drops_and_unwinding() {
    struct Noted<'a>(&'a Mutex<String>, char);
    impl Drop for Noted<'_> {
        fn drop(&mut self) {
            self.0.lock().unwrap().push(self.1);
        }
    }
    let log = Mutex::new(String::new());
    on_three_threads(&|name| {
        let _outer = Noted(&log, name.to_ascii_uppercase());
        let _ = std::panic::catch_unwind(|| {
            let _inner = vec![Noted(&log, name), Noted(&log, name)];
            std::panic::resume_unwind(Box::new(()));
        });
    });
    print!("{} {}", log.into_inner().unwrap(), address(&*Box::new(0u8)));
}

#[test]
fn random_draws() {
    let counter = AtomicU32::new(0);
    let failures = (0..20).filter(|_| counter.compare_exchange_weak(0, 0, Relaxed, Relaxed).is_err()).count();
    print!("{:x} {failures} ", RandomState::new().hash_one(1u8));
    let zero = black_box(0f32);
    for value in [zero / zero, zero.min(-zero), (zero + 2.0).powi(3), (zero + 3.0).powi(2)] {
        print!("{:x} ", value.to_bits());
    }
}

#[test]
fn stale_loads() {
    let (value, log) = (AtomicU32::new(0), Mutex::new(String::new()));
    on_three_threads(&|name| {
        if name == 'a' {
            return (1..10).for_each(|next| value.store(next, Relaxed));
        }
        let seen = [(); 6].map(|()| value.load(Relaxed));
        *log.lock().unwrap() += &format!("{name} {seen:?} ");
    });
    print!("{}", log.into_inner().unwrap());
}

/// A race only if a reader sees the flag that is not released, and not the one that is.
#[test]
fn race_on_some_seeds() {
    static mut DATA: u32 = 0;
    let (early, late) = (AtomicBool::new(false), AtomicBool::new(false));
    on_three_threads(&|name| {
        if name == 'a' {
            unsafe { DATA = 1 };
            early.store(true, Relaxed);
            late.store(true, Release);
        } else if early.load(Relaxed) {
            late.load(Acquire);
            black_box(unsafe { DATA });
        }
    });
}

#[test]
fn deadlock_on_some_seeds() {
    let locks = [Mutex::new(()), Mutex::new(())];
    on_three_threads(&|name| {
        let _first = locks[name as usize % 2].lock();
        black_box(churn(60));
        let _second = locks[1 - name as usize % 2].lock();
    });
}
