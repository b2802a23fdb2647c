//! Makes and frees large allocations, and touches a few bytes of each. Takes a kind and a count.
use std::hint::black_box;

const SIZE: usize = 256 << 20;

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let count: usize = args[2].parse().unwrap();
    let mut sum = 0;
    for turn in 0..count {
        let mut bytes = match args[1].as_str() {
            "reserved" => Vec::with_capacity(SIZE),
            "zeroed" => vec![0u8; SIZE],
            "varied" => vec![0u8; SIZE / 2 * (1 + turn % 7)],
            "grown" => {
                let mut bytes = vec![0u8; SIZE];
                bytes[SIZE / 2] = 1;
                bytes.reserve(SIZE);
                bytes
            }
            kind => panic!("there is no kind {kind}"),
        };
        bytes.pop();
        bytes.push(1);
        sum += black_box(&bytes)[bytes.len() / 2] as usize;
    }
    println!("{sum}");
}
