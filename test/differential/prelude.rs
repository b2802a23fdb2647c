// What generated programs share. They, and the table `PROGRAMS`, are appended to it.
// Under a checker it starts without the runtime of `std`, which would cost more than most programs do.
#![cfg_attr(miri, no_main)]
#![allow(warnings, invalid_reference_casting, arithmetic_overflow, unconditional_panic, overflowing_literals)]
use std::cell::Cell;
use std::cmp::Ordering;
use std::hint::black_box;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::num::NonZero;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::{fence, AtomicU32, Ordering as Order, Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst}};
use std::sync::{Mutex, RwLock};
use std::{mem, ptr, thread};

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

#[derive(Clone, Copy)]
#[repr(C)]
union Bits { word: u32, halves: [u16; 2], byte: u8, flag: bool }

#[repr(C)]
union Word { plain: u32, cell: ManuallyDrop<Cell<u32>> }

enum Slot { Vacant, Both(u32, Cell<u32>) }

struct Mixed { plain: u32, cell: Cell<u32> }

#[derive(Clone, Copy)]
#[repr(C)]
struct Sparing { start: (), value: u32, end: (), marker: PhantomData<u8>, none: [u32; 0] }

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

/// Its drop leaves the address of its number in the cell, and then panics if it is told to.
struct Teller<'a>(u32, &'a Cell<*mut u32>, bool);

impl Drop for Teller<'_> {
    fn drop(&mut self) {
        self.1.set(&raw mut self.0);
        fail_if(self.2)
    }
}

/// Its drop uses the address that was left in the cell.
struct Asker<'a>(&'a Cell<*mut u32>);

impl Drop for Asker<'_> {
    fn drop(&mut self) { ask(self.0) }
}

fn ask(told: &Cell<*mut u32>) {
    let number = told.get();
    if number.is_null() { return }
    unsafe { *number += 1; note(*number) }
}

/// Its drop notes whether it lies where the last one with the same cell did.
struct Lodger<'a>(&'a Cell<usize>);

impl Drop for Lodger<'_> {
    fn drop(&mut self) {
        let here = (&raw const *self).addr();
        note((self.0.replace(here) == here) as u32 + 1)
    }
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
    Bits: |seed| Bits { word: seed }, |this| unsafe { this.word };
    Word: |seed| Word { plain: seed }, |this| unsafe { this.plain };
    Slot: |seed| if seed % 8 == 7 { Slot::Vacant } else { Slot::Both(seed, Cell::new(!seed)) },
        |this| match this { Slot::Vacant => 7, Slot::Both(plain, cell) => *plain ^ (cell.get() & 0xff0) };
    Mixed: |seed| Mixed { plain: seed, cell: Cell::new(!seed) }, |this| this.plain ^ (this.cell.get() & 0xff0);
    Sparing: |seed| Sparing { start: (), value: seed, end: (), marker: PhantomData, none: [] }, |this| this.value;
}

/// A `Value` as a trait object.
trait Object {
    fn look(&self) -> u32;
    fn change(&mut self, seed: u32);
    fn address(&mut self) -> *mut ();
    fn hold(&mut self, during: &mut dyn FnMut());
    fn set_beside(&self, target: &mut u32, other: *mut u32);
}

impl<T: Value> Object for T {
    fn look(&self) -> u32 { self.digest() }
    fn change(&mut self, seed: u32) { self.set(seed) }
    fn address(&mut self) -> *mut () { self as *mut T as *mut () }
    fn hold(&mut self, during: &mut dyn FnMut()) { during() }
    fn set_beside(&self, target: &mut u32, other: *mut u32) { *target = unsafe { *other } ^ 1 }
}

fn same<T>(value: T) -> T { value }
fn pass_mut<T>(value: &mut T) -> &mut T { value }
fn pass_ref<T>(value: &T) -> &T { value }
fn raw_mut<T>(value: &mut T) -> *mut T { value }
fn raw_const<T>(value: &T) -> *mut T { value as *const T as *mut T }
unsafe fn unbound<'a, T>(value: &mut T) -> &'a mut T { mem::transmute(value) }
fn local_of_callee<T: Value>(seed: u32) -> *mut T { let mut local = T::make(seed); &raw mut local }

unsafe fn overwrite<T: Value>(shared: &T, seed: u32) { ptr::write(shared as *const T as *mut T, T::make(seed)) }

/// A cast from an integer may act as any exposed pointer, or as none. With `--cfg=witness`, it is the one given.
#[cfg(not(witness))]
macro_rules! from_integer { ($cast:expr, $choice:expr) => { $cast } }
#[cfg(witness)]
macro_rules! from_integer { ($cast:expr, $choice:expr) => { $choice } }

#[repr(transparent)]
struct Wrapped<T>(T);

/// Takes the parameter and the result of a function for other types.
unsafe fn pun<A, R, B, S>(function: fn(A) -> R) -> fn(B) -> S { mem::transmute(function) }
fn apply<A, R>(function: impl FnOnce(A) -> R, argument: A) -> R { function(argument) }
unsafe fn read_raw<T: Value>(pointer: *mut T) -> u32 { (*pointer).digest() }
fn read_mut<T: Value>(reference: &mut T) -> u32 { reference.digest() }
fn ignore<T>(_value: T) -> u32 { 0 }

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

/// Whether it returned. One copy of `catch_unwind` serves for all.
fn attempt(work: &mut dyn FnMut()) -> bool { catch_unwind(AssertUnwindSafe(work)).is_ok() }

/// Work for another thread. Nothing checks that it may be sent, and one type serves for all, so that there is
/// only one copy of the code that spawns.
struct Job(*mut dyn FnMut());

unsafe impl Send for Job {}

impl Job {
    unsafe fn new(work: &mut dyn FnMut()) -> Job { Job(mem::transmute(work)) }
    fn run(self) { unsafe { (*self.0)() } }
}

/// Joins its thread when it is dropped.
struct Spawned(Option<thread::JoinHandle<()>>);

impl Drop for Spawned {
    fn drop(&mut self) { let _ = self.0.take().unwrap().join(); }
}

fn spawn(job: Job) -> Spawned { Spawned(Some(thread::spawn(move || job.run()))) }

fn scoped(job: Job, meanwhile: &mut dyn FnMut()) {
    thread::scope(|scope| { scope.spawn(move || job.run()); meanwhile() })
}

/// Adds one to the counter when it is dropped, so also after a panic.
struct Signal<'a>(&'a AtomicU32, Order);

impl Drop for Signal<'_> {
    fn drop(&mut self) { self.0.fetch_add(1, self.1); }
}

fn wait_for(counter: &AtomicU32, order: Order) {
    while counter.load(order) == 0 { thread::yield_now() }
}

/// A ticket lock, which is held until the signal is dropped.
fn take_turn([tickets, served]: &[AtomicU32; 2], enter: Order, leave: Order) -> Signal<'_> {
    let ticket = tickets.fetch_add(1, Relaxed);
    while served.load(enter) != ticket { thread::yield_now() }
    Signal(served, leave)
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Nested { First, Flag(bool), Second, Third }

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
#[repr(i16)]
enum Sparse { Low = -300, Middle = 1, High = 255 }

/// Takes a value through memory, where its niches and its layout matter.
fn stored<T: Copy>(value: T) -> T { *black_box(&[value, value]).last().unwrap() }

#[cfg(miri)]
fn write_out(bytes: &[u8]) {
    extern "Rust" { fn miri_write_to_stdout(bytes: &[u8]); }
    unsafe { miri_write_to_stdout(bytes) }
}

#[cfg(not(miri))]
fn write_out(bytes: &[u8]) { std::io::Write::write_all(&mut std::io::stdout(), bytes).unwrap() }

/// Prints a line with two numbers in hexadecimal, at a fraction of the cost of `println!`.
fn show(label: &[u8], first: u32, second: u32) {
    let mut line = *b" 00000000 00000000\n";
    let mut digit = 0;
    while digit < 8 {
        line[8 - digit] = b"0123456789abcdef"[(first >> (4 * digit)) as usize & 15];
        line[17 - digit] = b"0123456789abcdef"[(second >> (4 * digit)) as usize & 15];
        digit += 1;
    }
    write_out(label);
    write_out(&line);
}

/// Later rounds meet code that has become hot. A `result` line is the same on any machine, given the schedule.
/// A `machine` line shows addresses and the clock.
fn rounds(program: fn(u32) -> u32) {
    let start = std::time::Instant::now();
    for input in [0, 1, 6] {
        let result = catch_unwind(|| program(input)).unwrap_or(u32::MAX);
        show(b"result", result, NOTES.load(Relaxed));
        let addresses = (&raw const result).addr() ^ (&raw const *Box::new(0u32)).addr();
        show(b"machine", addresses as u32, start.elapsed().subsec_nanos());
    }
}

fn run(number: usize, on_two_threads: bool) {
    std::panic::set_hook(Box::new(|panic| note(panic.location().unwrap().line())));
    NOTES.store(0, Relaxed);
    show(b"program", number as u32, 0);
    let mut work = || rounds(PROGRAMS[number]);
    let _other = on_two_threads.then(|| spawn(unsafe { Job::new(&mut work) }));
    rounds(PROGRAMS[number])
}

/// Each argument is the number of a program.
#[cfg(not(miri))]
fn main() {
    for argument in std::env::args().skip(1) { run(argument.parse().unwrap(), false) }
}

/// The first argument is the number of a program, and 0 by default. With a second, it runs on two threads at once.
/// For `-`, the number is the next two bytes of standard input, so that each of Miri's many seeds runs another.
#[cfg(miri)]
#[no_mangle]
fn miri_start(count: isize, arguments: *const *const u8) -> isize {
    extern "C" { fn read(descriptor: i32, buffer: *mut u8, count: usize) -> isize; }
    let mut number = 0;
    let mut text = if count > 1 { unsafe { *arguments.add(1) } } else { b"\0".as_ptr() };
    unsafe {
        if *text == b'-' {
            for _ in 0..2 {
                let mut byte = 0;
                assert!(read(0, &mut byte, 1) == 1);
                number = number * 256 + byte as usize;
            }
        }
        while *text >= b'0' {
            number = number * 10 + (*text - b'0') as usize;
            text = text.add(1);
        }
    }
    run(number, count > 2);
    0
}
