//! Many boxes are leaked.

/// Gives the time of the run alone, with no finding to repeat it for.
fn stop_if_asked() {
    if std::env::args().any(|argument| argument == "stop") {
        std::process::exit(0);
    }
}

fn main() {
    let size: usize = std::env::args().nth(1).unwrap().parse().unwrap();
    for number in 0..size {
        std::mem::forget(std::hint::black_box(Box::new(number)));
    }
    stop_if_asked();
}
