// What generated programs share. `PROGRAMS` is appended to it.
#![allow(warnings, invalid_reference_casting, arithmetic_overflow, unconditional_panic, overflowing_literals)]
use std::cell::Cell;
use std::cmp::Ordering;
use std::hint::black_box;
use std::num::NonZero;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::{mem, ptr};

/// A hash of all that was noted, in order, on any thread.
static NOTES: AtomicU32 = AtomicU32::new(0);

fn note(value: u32) {
    NOTES.store(NOTES.load(Relaxed).wrapping_mul(31) ^ value, Relaxed);
}

#[derive(Clone, Copy)]
struct Pair { a: u32, b: u32 }

#[derive(Clone, Copy)]
enum Shape { Empty, Dot(u32), Line(bool, u32) }

#[repr(C, packed)]
struct Packed { tag: u8, value: u32 }

struct Noisy(u32);

impl Drop for Noisy {
    fn drop(&mut self) { note(self.0) }
}

/// Holds a borrow until its scope ends.
struct Guard<'a> { target: &'a mut u32, mask: u32 }

impl Drop for Guard<'_> {
    fn drop(&mut self) { *self.target ^= self.mask }
}

struct Witness<'a> { seen: &'a u32, mask: u32 }

impl Drop for Witness<'_> {
    fn drop(&mut self) { note(*self.seen ^ self.mask) }
}

struct Holder<'a, T> { inner: &'a mut T, count: u32 }

trait Value: Sized {
    fn make(seed: u32) -> Self;
    fn digest(&self) -> u32;
    fn set(&mut self, seed: u32) { *self = Self::make(seed) }
}

macro_rules! values {
    ($($type:ty: |$seed:ident| $make:expr, |$this:ident| $digest:expr;)*) => {$(
        impl Value for $type {
            fn make($seed: u32) -> Self { $make }
            fn digest(&self) -> u32 { let $this = self; $digest }
        }
    )*};
}

values! {
    u32: |seed| seed, |this| *this;
    Pair: |seed| Pair { a: seed, b: !seed }, |this| this.a ^ (this.b & 0xff0);
    Shape: |seed| match seed & 3 { 0 => Shape::Empty, 1 => Shape::Dot(seed), _ => Shape::Line(seed > 9, seed) },
        |this| match *this { Shape::Empty => 7, Shape::Dot(at) => at, Shape::Line(up, to) => to ^ up as u32 };
    Packed: |seed| Packed { tag: 1, value: seed }, |this| this.value;
    Noisy: |seed| Noisy(seed), |this| this.0;
    Cell<u32>: |seed| Cell::new(seed), |this| this.get();
    Box<u32>: |seed| Box::new(seed), |this| **this;
    [u32; 2]: |seed| [seed, !seed], |this| this[0] ^ (this[1] & 0xff0);
}

fn same<T>(value: T) -> T { value }
fn pass_mut<T>(value: &mut T) -> &mut T { value }
fn pass_ref<T>(value: &T) -> &T { value }
fn raw_mut<T>(value: &mut T) -> *mut T { value }
fn raw_const<T>(value: &T) -> *mut T { value as *const T as *mut T }
unsafe fn unbound<'a, T>(value: &mut T) -> &'a mut T { mem::transmute(value) }
fn local_of_callee<T: Value>(seed: u32) -> *mut T { let mut local = T::make(seed); &raw mut local }

// Each of these runs `during` while its first argument is protected.
fn hold_mut<T>(_held: &mut T, during: impl FnOnce()) { during() }
fn hold_ref<T>(_held: &T, during: impl FnOnce()) { during() }
fn write_and_hold<T: Value>(held: &mut T, during: impl FnOnce()) { held.set(5); during() }
fn hold_and_write<T: Value>(held: &mut T, during: impl FnOnce()) { during(); held.set(6) }
fn hold_in_struct<T>(_held: Holder<T>, during: impl FnOnce()) { during() }

// These make no call, so their protectors begin and end in one block.
unsafe fn read_beside<T>(_held: T, other: *mut u32) -> u32 { *other }
unsafe fn write_beside<T>(_held: T, other: *mut u32) -> u32 { *other = 3; 0 }

fn fail_if(condition: bool) {
    if condition { resume_unwind(Box::new(())) }
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Nested { First, Flag(bool), Second, Third }

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
#[repr(i16)]
enum Sparse { Low = -300, Middle = 1, High = 255 }

/// Takes a value through memory, where its niches and its layout matter.
fn stored<T: Copy>(value: T) -> T { *black_box(&[value, value]).last().unwrap() }

/// The first line is the same on any machine. The second shows addresses and the clock.
fn run(program: fn(u32) -> u32, on_two_threads: bool) {
    let start = std::time::Instant::now();
    let rounds = move || [0, 1, 6].map(|input| catch_unwind(|| program(input)).ok());
    NOTES.store(0, Relaxed);
    let other = on_two_threads.then(|| std::thread::spawn(rounds));
    let results = rounds();
    other.map(|thread| thread.join());
    println!("result {results:?} {}", NOTES.load(Relaxed));
    println!("machine {:p} {:p} {:?}", &results, Box::new(0u32), start.elapsed());
}

/// Each argument is the number of a program. After `threads`, each runs on two threads at once.
fn main() {
    std::panic::set_hook(Box::new(|panic| note(panic.location().unwrap().line())));
    let mut on_two_threads = false;
    for argument in std::env::args().skip(1) {
        match argument.parse::<usize>() {
            Ok(number) => run(PROGRAMS[number], on_two_threads),
            Err(_) => on_two_threads = true,
        }
    }
}
