//! A growable ring buffer on raw memory. This file is sound; `mistakes.rs` has three bugs.

mod mistakes;

use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// A first-in, first-out queue.
pub struct Ring<T> {
    slots: NonNull<T>,
    capacity: usize,
    head: usize,
    len: usize,
}

impl<T> Ring<T> {
    pub fn with_capacity(capacity: usize) -> Self {
        let layout = Self::layout(capacity);
        assert!(layout.size() > 0, "a ring needs room for something");
        // SAFETY: the layout is not empty.
        let memory = unsafe { alloc::alloc(layout) };
        let slots = NonNull::new(memory.cast()).unwrap_or_else(|| alloc::handle_alloc_error(layout));
        Ring { slots, capacity, head: 0, len: 0 }
    }

    pub fn push(&mut self, value: T) {
        if self.len == self.capacity {
            self.grow();
        }
        // SAFETY: there is room, so the slot after the last item is free.
        unsafe { self.slot(self.len).write(value) };
        self.len += 1;
    }

    pub fn pop(&mut self) -> Option<T> {
        if self.len == 0 {
            return None;
        }
        // SAFETY: the first slot holds an item, which is not counted after this.
        let value = unsafe { self.slot(0).read() };
        self.head = (self.head + 1) % self.capacity;
        self.len -= 1;
        Some(value)
    }

    pub fn get(&self, index: usize) -> Option<&T> {
        // SAFETY: the first `len` slots hold items.
        (index < self.len).then(|| unsafe { &*self.slot(index) })
    }

    fn layout(capacity: usize) -> Layout {
        Layout::array::<T>(capacity).expect("the ring is too large")
    }

    fn slot(&self, index: usize) -> *mut T {
        // SAFETY: the offset is less than the capacity.
        unsafe { self.slots.as_ptr().add((self.head + index) % self.capacity) }
    }

    fn grow(&mut self) {
        let mut larger = Ring::with_capacity(self.capacity * 2);
        while let Some(value) = self.pop() {
            larger.push(value);
        }
        *self = larger;
    }
}

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
        // SAFETY: `with_capacity` allocated the slots with this layout.
        unsafe { alloc::dealloc(self.slots.as_ptr().cast(), Self::layout(self.capacity)) };
    }
}

#[cfg(test)]
mod tests {
    use super::Ring;
    use std::rc::Rc;

    #[test]
    fn pops_in_the_order_of_the_pushes() {
        let mut ring = Ring::with_capacity(2);
        ring.push('a');
        ring.push('b');
        assert_eq!([ring.pop(), ring.pop(), ring.pop()], [Some('a'), Some('b'), None]);
    }

    #[test]
    fn keeps_the_order_when_it_grows_while_wrapped() {
        let mut ring = Ring::with_capacity(3);
        (0..3).for_each(|number| ring.push(number));
        ring.pop();
        (3..8).for_each(|number| ring.push(number));
        assert_eq!(ring.get(0), Some(&1));
        assert!(std::iter::from_fn(|| ring.pop()).eq(1..8));
    }

    #[test]
    fn drops_the_items_that_are_left() {
        let item = Rc::new(());
        let mut ring = Ring::with_capacity(4);
        ring.push(item.clone());
        drop(ring);
        assert_eq!(Rc::strong_count(&item), 1);
    }

    #[test]
    #[should_panic(expected = "needs room")]
    fn refuses_a_capacity_of_zero() {
        Ring::<u8>::with_capacity(0);
    }
}
