//! Stands in for cargo's runner of executables. Cargo calls it for each target in turn, so it is a program of its
//! own: the exporter takes ten times as long to start, for the compiler's libraries.

#[path = "../report_call.rs"]
mod report_call;

fn main() {
    report_call::report_call("runner-call", &std::env::args().skip(1).collect::<Vec<_>>());
}
