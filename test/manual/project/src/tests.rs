#[test]
fn pop() {
    assert_eq!(crate::last(&[]), None);
}
