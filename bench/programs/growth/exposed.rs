//! Casts many boxes to integers, reads each through its integer, and frees it so. Takes an order and a count.

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let count: usize = args[2].parse().unwrap();
    let place: fn(usize, usize) -> usize = match args[1].as_str() {
        "rising" => |turn, _| turn,
        "falling" => |turn, count| count - 1 - turn,
        // A prime, so each place comes once unless it divides the count.
        "scattered" => |turn, count| turn * 7919 % count,
        order => panic!("there is no order {order}"),
    };
    let pointers: Vec<_> = (0..count).map(|value| Box::into_raw(Box::new(value))).collect();
    let addresses: Vec<_> = (0..count).map(|turn| pointers[place(turn, count)] as usize).collect();
    let sum: usize = addresses.iter().map(|address| unsafe { *(*address as *const usize) }).sum();
    for address in addresses {
        drop(unsafe { Box::from_raw(address as *mut usize) });
    }
    println!("{sum}");
}
