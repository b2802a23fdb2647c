fn main() {
    let pointer = vec![7u32].as_ptr();
    println!("{}", unsafe { *pointer });
}
