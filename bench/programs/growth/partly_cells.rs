//! Borrows a slice whose items are partly cells, once or more for each item. Takes a kind of loop and a count.
use std::cell::Cell;
use std::rc::Rc;

type Item = (Cell<u32>, u32);

fn item(value: usize) -> Item {
    (Cell::new(1), value as u32)
}

fn bump(item: &Item) -> u64 {
    item.0.set(item.0.get() + 1);
    item.1 as u64
}

fn bump_first(items: &[Item]) -> u64 {
    bump(&items[0])
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let count: usize = args[2].parse().unwrap();
    let mut items: Vec<Item> = (0..count).map(item).collect();
    let mut sum = 0;
    match args[1].as_str() {
        "indexed" => (0..count).for_each(|at| sum += bump(&items[at])),
        "resliced" => (0..count).for_each(|at| sum += bump_first(&items[at..])),
        "shrinking" => {
            let mut rest = &items[..];
            while !rest.is_empty() {
                sum += bump_first(rest);
                rest = &rest[1..];
            }
        }
        "pushed" => {
            for at in 0..count {
                items.push(item(at));
                sum += bump(&items[at]);
            }
        }
        "counted" => {
            let shared: Rc<[Item]> = items.into();
            (0..count).for_each(|at| sum += bump(&shared[at]));
        }
        "written" => {
            for at in 0..count {
                items[at].1 += 1;
                sum += bump(&items[at]);
            }
        }
        kind => panic!("there is no loop {kind}"),
    }
    println!("{sum}");
}
