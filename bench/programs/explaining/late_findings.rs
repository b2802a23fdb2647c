//! A finding at the end of a long run. The second argument says which, and where its history lies.
use std::collections::BTreeMap;
use std::hint::black_box;

/// Calls `each_turn` from its hot loop, which is told `true` once, midway.
fn work(size: usize, mut each_turn: impl FnMut(bool)) {
    let mut counts = BTreeMap::new();
    let mut state = 1u32;
    for turn in 0..size {
        state = state.wrapping_mul(1664525).wrapping_add(1013904223);
        *counts.entry(state >> 24).or_insert(0u32) += 1;
        each_turn(turn == size / 2);
    }
    black_box(counts);
}

static mut SHARED: usize = 0;

/// Gives the time of the run alone, with no finding to repeat it for.
fn stop_if_asked() {
    if std::env::args().any(|argument| argument == "stop") {
        std::process::exit(0);
    }
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let size: usize = args[1].parse().unwrap();
    match args[2].as_str() {
        "use-after-free" => {
            let mut owner = Some(Box::new(1u32));
            let pointer = &raw const **owner.as_ref().unwrap();
            work(size, |midway| if midway { owner = None });
            stop_if_asked();
            black_box(unsafe { *pointer });
        }
        "out-of-bounds" => {
            let items = vec![1u8; size];
            let mut sum = 0u32;
            for index in 0..=size {
                if index == size {
                    stop_if_asked();
                }
                for _ in 0..20 {
                    sum = sum.wrapping_mul(3) ^ unsafe { *items.as_ptr().add(index) } as u32;
                }
            }
            black_box(sum);
        }
        "aliasing" => {
            work(size, |_| {});
            let mut value = 0u32;
            let pointer = &raw mut value;
            let borrow = unsafe { &mut *pointer };
            unsafe { *pointer = 1 };
            stop_if_asked();
            *borrow = 2;
        }
        "aliasing-midway" => {
            let mut value = 0u32;
            let pointer = &raw mut value;
            let borrow = &raw mut *unsafe { &mut *pointer };
            work(size, |midway| if midway { unsafe { *pointer = 1 } });
            stop_if_asked();
            unsafe { *borrow = 2 };
        }
        "data-race" => {
            let other = std::thread::spawn(move || {
                work(size / 4, |midway| if midway { unsafe { SHARED = 1 } })
            });
            work(size / 2, |_| {});
            stop_if_asked();
            black_box(unsafe { SHARED });
            other.join().unwrap();
        }
        _ => unreachable!(),
    }
}
