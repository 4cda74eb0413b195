//! Permissions and names as text.

use magpie_core::*;
use proptest::prelude::*;

fn sets() -> impl Strategy<Value = PermissionSet> {
    ("[ab]{1,2}|[a-z0-9_]{1,24}", 0..4usize)
        .prop_map(|(name, at)| PermissionSet::variants(name.parse().unwrap())[at])
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn both_forms_round_trip(set in sets()) {
        let long = set.to_string();
        let forms = [Some(long.to_uppercase()), Some(long), set.short_form()];
        for text in forms.iter().flatten() {
            prop_assert_eq!(text.parse(), Ok(set));
        }
    }

    #[test]
    fn the_order_is_total_and_goes_by_name_then_strength(left in sets(), right in sets()) {
        let key = |set: PermissionSet| (set.name.to_string(), strength(set));
        prop_assert_eq!(left.cmp(&right), key(left).cmp(&key(right)));
        prop_assert_eq!(left.cmp(&right).is_eq(), left == right);
    }
}

fn strength(set: PermissionSet) -> Option<usize> {
    let order = [
        "allow-match",
        "allow-recursive",
        "deny-match",
        "deny-recursive",
    ];
    order.iter().position(|end| set.to_string().ends_with(end))
}

#[test]
fn a_misspelt_modifier_is_never_taken_for_a_default() {
    for text in [
        "",
        "-",
        "read-",
        "read-denny",
        "read-match-deny",
        "read-deny-deny",
        "read-deny-match-x",
        "re ad",
    ] {
        assert!(text.parse::<PermissionSet>().is_err(), "{text}");
    }
    assert_eq!(
        "read-deny".parse::<PermissionSet>().unwrap().to_string(),
        "read-deny-recursive"
    );
}

#[test]
fn names_follow_their_rules() {
    fn check<T: std::str::FromStr>(good: &[&str], bad: &[&str]) {
        for text in good {
            assert!(text.parse::<T>().is_ok(), "{text:?}");
        }
        for text in bad.iter().chain(&["", "a\n"]) {
            assert!(text.parse::<T>().is_err(), "{text:?}");
        }
    }
    check::<UserName>(
        &["a", "a.b-c_9", &"a".repeat(64)],
        &["A", "a b", "a..b", "-a", &"a".repeat(65)],
    );
    check::<GroupName>(&["Open Club"], &["a  b", "a:b", "a\nb"]);
    check::<ServiceName>(&["a:b c"], &["a/b", &"a".repeat(101)]);
    check::<ResourceName>(
        &["<é> (1).nc", "..."],
        &[".", "..", "a/b", "a\\b", " a", "a\u{a0}", &"é".repeat(128)],
    );
    check::<Email>(
        &["a+b@x", "a@b-c.org"],
        &["a", "@b", "a@", "a@b..c", "a@-b", "a b@c", "a@b@c"],
    );
}
