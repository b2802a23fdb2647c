// With no arguments, prints the features that the processor has. With the arguments CALLS RESULTS SIZE, makes
// each call in the first file, and writes the SIZE bytes of their results to the second.
// `program.ts` adds `ENTRIES` and `FEATURES`.
#![feature(abi_unadjusted, link_llvm_intrinsics, repr_simd, simd_ffi)]
#![allow(improper_ctypes, internal_features, unreachable_patterns, unused_parens, unused_variables)]

#[repr(simd)]
struct Vector<Lane, const COUNT: usize>([Lane; COUNT]);

struct Cursor(*mut u8);

impl Cursor {
    unsafe fn skip(&mut self, size: usize) -> *mut u8 {
        let start = self.0;
        self.0 = start.add(size);
        start
    }

    unsafe fn take<T>(&mut self) -> T {
        self.skip(size_of::<T>()).cast::<T>().read_unaligned()
    }

    unsafe fn give<T>(&mut self, value: T) {
        self.skip(size_of::<T>()).cast::<T>().write_unaligned(value)
    }
}

/// Takes its operands from the first cursor, and gives its results to the second.
type Entry = unsafe fn(choice: u8, &mut Cursor, &mut Cursor);

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [calls, results, size] = &args[..] else {
        let present = FEATURES.iter().filter(|(_, is_present)| is_present());
        return present.for_each(|(name, _)| println!("{name}"));
    };
    let mut calls = std::fs::read(calls).unwrap();
    let mut output = vec![0; size.parse().unwrap()];
    let range = calls.as_mut_ptr_range();
    let (mut from, mut to) = (Cursor(range.start), Cursor(output.as_mut_ptr()));
    while from.0 < range.end {
        unsafe { ENTRIES[from.take::<u16>() as usize](from.take(), &mut from, &mut to) }
    }
    std::fs::write(results, output).unwrap();
}
