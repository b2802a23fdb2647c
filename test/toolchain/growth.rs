//! Programs that reach the engine's ways with large allocations, crowded heaps and long slices.

use std::alloc::{Layout, alloc, dealloc};
use std::cell::Cell;
use std::ffi::CStr;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

const LARGE: usize = 1 << 20;

/// The next large allocation gets a cell that is full of ones.
fn leave_a_used_cell() {
    black_box(vec![1u8; LARGE]);
}

#[test]
fn zeroed_memory_is_zero_to_each_kind_of_access() {
    leave_a_used_cell();
    let mut bytes = vec![0u8; LARGE];
    assert_eq!(bytes[LARGE / 2], 0);
    let word = unsafe { bytes.as_mut_ptr().add(LARGE / 4) };
    let word = unsafe { AtomicU32::from_ptr(word.add(word.align_offset(4)).cast()) };
    assert_eq!(word.fetch_add(1, Ordering::Relaxed), 0);
    bytes[4095] = b'a';
    assert_eq!(unsafe { CStr::from_ptr(bytes.as_ptr().add(4095).cast()) }, c"a");
    bytes.reserve(LARGE);
    assert_eq!([bytes[4095], bytes[LARGE - 1]], [b'a', 0]);
}

#[test]
#[tsmiri::expect(ub = "uninitialized")]
fn a_large_allocation_keeps_nothing_of_the_last() {
    leave_a_used_cell();
    let layout = Layout::array::<u8>(LARGE).unwrap();
    unsafe {
        let start = alloc(layout);
        black_box(*start.add(LARGE / 2));
        dealloc(start, layout);
    }
}

/// The first allocation after the crowd may rest, and the second crowd makes it.
fn while_it_rests<T>(make: impl FnOnce() -> T, then: impl FnOnce(T)) {
    let _crowd: Vec<_> = (0..20_000).map(Box::new).collect();
    let made = make();
    let _second: Vec<_> = (0..2000).map(Box::new).collect();
    then(made);
}

fn parent_and_child() -> (*mut u32, *mut u32) {
    let parent = Box::into_raw(Box::new(1));
    let child: *mut u32 = unsafe { &mut *parent };
    (parent, child)
}

#[test]
fn pointers_outlast_a_rest() {
    while_it_rests(parent_and_child, |(parent, child)| unsafe {
        *child += 1;
        assert_eq!(*Box::from_raw(parent), 2);
    });
}

#[test]
#[tsmiri::expect(ub = "aliasing")]
fn a_write_after_a_rest_ends_a_child() {
    while_it_rests(parent_and_child, |(parent, child)| unsafe {
        *parent += 1;
        *child += 1;
    });
}

/// The last of an odd number is followed by padding in an `Rc`.
fn partly_cells(count: u8) -> Rc<[(Cell<u8>, u8)]> {
    (0..count).map(|value| (Cell::new(value), value)).collect()
}

#[test]
fn the_cells_of_each_part_of_a_slice_can_be_set() {
    for count in [100, 0, 1, 41, 200] {
        let items = partly_cells(count);
        for at in 0..items.len() {
            items[at..][0].0.set(items.clone()[at].1);
        }
    }
}

#[test]
#[tsmiri::expect(ub = "aliasing")]
fn the_bytes_between_them_cannot() {
    let items = partly_cells(100);
    let first = items[50..].as_ptr().cast_mut();
    unsafe { (*first.add(20)).1 = 0 };
}
