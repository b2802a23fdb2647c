//! The `main` of a `--test` bundle. It runs the one test that the engine names, on a thread of its own as
//! libtest does, and tells the engine how the test ended.
#![feature(test)]

extern crate test;

use std::{mem, panic, thread};

// The engine implements these.
unsafe extern "Rust" {
    safe fn tsmiri_test_name() -> &'static str;
    safe fn tsmiri_test_function() -> fn() -> Result<(), String>;
    safe fn tsmiri_test_returned();
    safe fn tsmiri_test_failed(message: &str);
    safe fn tsmiri_test_panicked();
}

pub fn main() {
    let builder = thread::Builder::new().name(String::from(tsmiri_test_name()));
    let Ok(test) = builder.spawn(run_test) else { panic!("cannot spawn the test's thread") };
    // An error here comes from a panic payload whose destructor panics, after the verdict was given.
    drop(test.join());
}

fn run_test() {
    match panic::catch_unwind(tsmiri_test_function()) {
        Ok(Ok(())) => tsmiri_test_returned(),
        Ok(Err(message)) => tsmiri_test_failed(&message),
        Err(_payload) => tsmiri_test_panicked(),
    }
}

/// The test that a worker runs to warm up, while it waits for a build.
pub fn idle() -> Result<(), String> {
    Ok(())
}

/// Stands for a `#[bench]` function, which `cargo test` runs once. The exporter names the function by its type.
pub fn run_benchmark<F: FnOnce(&mut test::Bencher) -> Result<(), String>>() -> Result<(), String> {
    const { assert!(size_of::<F>() == 0) };
    // SAFETY: `F` is a function item, or a closure that captures nothing.
    test::bench::run_once(|bencher| unsafe { mem::zeroed::<F>() }(bencher))
}
