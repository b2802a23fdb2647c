//! The manual names lines 9 and 12 of this file, and splits the tests into four shards by file.

pub fn last(items: &[u32]) -> Option<u32> {
    let index = items.len().checked_sub(1)?;
    Some(unsafe { *items.get_unchecked(index) })
}

pub fn first_unchecked(items: &[u32]) -> u32 {
    unsafe { *items.get_unchecked(0) }
}
#[test]
fn finds_the_last() {
    assert_eq!(last(&[1, 2]), Some(2));
}

#[test]
#[ignore]
fn waits_for_long() {}

mod ring;
mod stack;
mod tests;
