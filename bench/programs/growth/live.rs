//! Keeps many heap allocations alive at once, reads them all, and drops them. Takes a kind and a count.
use std::collections::LinkedList;
use std::rc::Rc;

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let count: u32 = args[2].parse().unwrap();
    let sum: u64 = match args[1].as_str() {
        "collected" => {
            let boxes: Vec<_> = (0..count).map(Box::new).collect();
            boxes.iter().map(|item| **item as u64).sum()
        }
        "pushed" => {
            let mut boxes = Vec::new();
            for value in 0..count {
                boxes.push(Box::new(value));
            }
            boxes.iter().map(|item| **item as u64).sum()
        }
        "strings" => {
            let strings: Vec<_> = (0..count).map(|_| String::from("some text")).collect();
            strings.iter().map(|text| text.as_bytes()[3] as u64).sum()
        }
        "counted" => {
            let counted: Vec<_> = (0..count).map(Rc::new).collect();
            counted.iter().map(|item| *item.clone() as u64).sum()
        }
        "linked" => {
            let list: LinkedList<_> = (0..count).collect();
            list.iter().map(|item| *item as u64).sum()
        }
        kind => panic!("there is no kind {kind}"),
    };
    println!("{sum}");
}
