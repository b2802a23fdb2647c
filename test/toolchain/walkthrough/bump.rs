fn bump(count: &mut u32) {
    *count += 1;
}

fn twice(start: u32) -> u32 {
    let mut count = start;
    bump(&mut count);
    bump(&mut count);
    count
}

fn main() {
    assert_eq!(twice(1), 3);
}
