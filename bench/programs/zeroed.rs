fn main() {
    let mut bytes = vec![0u8; 256 << 20];
    let last = bytes.len() - 1;
    bytes[0] = 1;
    bytes[last] = 2;
    assert_eq!(bytes[0] + bytes[last] + bytes[last / 2], 3);
}
