#[cfg(test)]
mod tests {
    #[test]
    #[cfg_attr(tsmiri, tsmiri::expect(ub = "use-after-free"))]
    fn old_pop() {
        let items = vec![7u32];
        let last = items.as_ptr();
        drop(items);
        assert_eq!(unsafe { *last }, 7);
    }
}
