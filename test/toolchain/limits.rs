//! Programs at and past the limits that docs/limits.md states.

use std::hint::black_box;
use std::{ptr, thread};

fn depth(left: u32) -> u32 {
    if left == 0 { 0 } else { 1 + depth(left - 1) }
}

/// Three frames for each node.
fn drop_a_long_list() {
    struct Node(#[expect(dead_code)] Option<Box<Node>>);
    drop((0..100_000).fold(None, |next, _| Some(Box::new(Node(next)))));
}

#[test]
fn recurses_to_the_limit() {
    assert_eq!(depth(499_000), 499_000);
}

#[test]
fn recurses_to_the_limit_on_another_thread() {
    assert_eq!(thread::spawn(|| depth(499_000)).join().unwrap(), 499_000);
}

#[test]
fn drops_a_long_list() {
    drop_a_long_list();
}

#[test]
fn drops_a_long_list_on_another_thread() {
    thread::spawn(drop_a_long_list).join().unwrap();
}

#[test]
#[tsmiri::expect(limit, message = "the stack overflowed")]
fn recurses_for_ever() {
    depth(u32::MAX);
}

#[test]
#[tsmiri::expect(limit, message = "the stack overflowed")]
fn recurses_for_ever_on_another_thread() {
    thread::spawn(|| depth(u32::MAX)).join().unwrap();
}

#[test]
fn reserves_a_gibibyte() {
    black_box(Vec::<u8>::with_capacity(1 << 30));
}

#[test]
#[tsmiri::expect(limit, message = "passes the memory limit of 2048 MiB")]
fn reserves_two() {
    black_box([Vec::<u8>::with_capacity(1 << 30), Vec::with_capacity(1 << 30)]);
}

/// Under a fixed schedule none of them gets to run, so none ends.
#[test]
#[tsmiri::flags("-Zmiri-fixed-schedule")]
#[tsmiri::expect(limit, message = "more than 10000 threads")]
fn spawns_for_ever() {
    unsafe extern "Rust" {
        fn miri_thread_spawn(start: fn(*mut ()), data: *mut ()) -> usize;
    }
    loop {
        unsafe { miri_thread_spawn(|_| {}, ptr::null_mut()) };
    }
}
