pub fn parse(text: &str) -> Vec<(&str, i32)> {
    text.lines().filter_map(|line| line.split_once(' ')).map(|(name, sum)| (name, sum.parse().unwrap())).collect()
}

#[cfg(test)]
mod tests {
    use super::parse;
    use std::fs;

    #[test]
    fn matches_its_snapshot() {
        let text = fs::read_to_string("tests/data/march.txt").unwrap();
        insta::assert_debug_snapshot!(parse(&text));
    }

    #[test]
    fn matches_its_inline_snapshot() {
        insta::assert_snapshot!(parse("tea -3")[0].1, @"-3");
    }

    #[test]
    fn replaces_its_fixture() {
        let scratch = tempfile::NamedTempFile::new_in("tests/data").unwrap();
        fs::write(&scratch, "tea -3").unwrap();
        scratch.persist("tests/data/march.txt").unwrap();
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/march.txt");
        assert_eq!(parse(&fs::read_to_string(path).unwrap()), [("tea", -3)]);
    }

    proptest::proptest! {
        #[test]
        fn reads_any_sum(sum: i32) {
            let line = format!("tea {sum}");
            assert_eq!(parse(&line), [("tea", sum)]);
        }
    }
}
