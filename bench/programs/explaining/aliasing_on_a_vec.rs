//! A pointer into a long vector is invalidated, and used after much work on that vector.

/// Gives the time of the run alone, with no finding to repeat it for.
fn stop_if_asked() {
    if std::env::args().any(|argument| argument == "stop") {
        std::process::exit(0);
    }
}

fn main() {
    let size: usize = std::env::args().nth(1).unwrap().parse().unwrap();
    let mut items: Vec<u32> = (0..size as u32).collect();
    let first = &raw mut *items.first_mut().unwrap();
    for round in 0..10 {
        for index in 0..size {
            items[index] = items[index].wrapping_mul(31).wrapping_add(round);
        }
    }
    stop_if_asked();
    unsafe { *first = 0 };
}
