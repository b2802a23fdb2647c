#[test]
fn wraps() {
    assert_eq!(crate::last(&[]), None);
}
