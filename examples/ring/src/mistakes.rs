//! Three methods that look right. Each test here expects the finding that shows its bug.

use crate::Ring;

impl<T> Ring<T> {
    /// Pushes a copy of the first item. Bug: growing frees the memory that `first` points to.
    pub fn repeat_first(&mut self)
    where
        T: Copy,
    {
        assert!(self.len > 0);
        let first = self.slot(0);
        if self.len == self.capacity {
            self.grow();
        }
        self.push(unsafe { *first });
    }

    /// The first and the last item. Bug: in a ring of one they are the same item.
    pub fn ends_mut(&mut self) -> (&mut T, &mut T) {
        assert!(self.len > 0);
        let first = unsafe { &mut *self.slot(0) };
        let last = unsafe { &mut *self.slot(self.len - 1) };
        (first, last)
    }

    /// Empties the ring. Bug: the items are never dropped.
    pub fn clear(&mut self) {
        self.len = 0;
    }
}

#[cfg(test)]
mod tests {
    use crate::Ring;

    #[test]
    #[cfg_attr(tsmiri, tsmiri::expect(ub = "use-after-free"))]
    fn repeating_in_a_full_ring_reads_freed_memory() {
        let mut ring = Ring::with_capacity(1);
        ring.push(7u32);
        ring.repeat_first();
    }

    #[test]
    #[cfg_attr(tsmiri, tsmiri::expect(ub = "aliasing"))]
    fn the_ends_of_one_item_alias() {
        let mut ring = Ring::with_capacity(2);
        ring.push(1u32);
        let (first, last) = ring.ends_mut();
        *first += 1;
        *last += *first;
    }

    #[test]
    #[cfg_attr(tsmiri, tsmiri::expect(leak))]
    fn clearing_leaks_the_items() {
        let mut ring = Ring::with_capacity(2);
        ring.push(Box::new(1u64));
        ring.clear();
    }
}
