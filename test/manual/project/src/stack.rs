#[test]
fn grows() {
    assert_eq!(crate::last(&[]), None);
}
