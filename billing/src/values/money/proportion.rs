/// `amount × part / whole`, rounded half up, and 0 of an empty whole. No product overflows.
pub(crate) fn proportion(amount: i64, part: i64, whole: i64) -> i64 {
    let (product, whole) = (i128::from(amount) * i128::from(part), i128::from(whole));
    (2 * product + whole).checked_div(2 * whole).map_or(0, |exact| i64::try_from(exact).unwrap_or(i64::MAX))
}

#[test]
fn the_largest_amounts_do_not_overflow() {
    assert_eq!(proportion(i64::MAX - 1, 999_999_999_999, 2 * 999_999_999_999), i64::MAX / 2);
    assert_eq!([proportion(5, 1, 2), proportion(5, 0, 0)], [3, 0]);
}
