//! Session tickets.

use magpie_core::*;

const VALUE: &str = "eff63c3787baf53037be2f5722c2e20892f3476f5e0ddf8aa403c1b03fb8d63f\
                     f4684fe9ac91dd37b6f0170ed0fcdb892f5a323b1b4b3521a1583ba8420388f6\
                     6553f10042!userid_type:int";
const TICKET: Ticket = Ticket::new(UserId::new(42), 1_700_000_000);

fn key() -> TicketKey {
    TicketKey::new(Secret::new("conformance-secret-0123456789abcdef"))
}

#[test]
fn it_is_the_ticket_that_python_writes() {
    assert_eq!(key().sign(TICKET), VALUE);
    assert_eq!(key().verify(&format!("\"{VALUE}\"")), Some(TICKET));
    assert!(!format!("{:?}", key()).contains("conformance"));
}

#[test]
fn any_altered_or_missing_character_voids_it() {
    for at in 0..VALUE.len() {
        let other = if &VALUE[at..=at] == "1" { "2" } else { "1" };
        for replacement in [other, "é", ""] {
            let altered = format!("{}{replacement}{}", &VALUE[..at], &VALUE[at + 1..]);
            assert_eq!(key().verify(&altered), None);
        }
    }
    assert_eq!(TicketKey::new(Secret::new("another")).verify(VALUE), None);
}

#[test]
fn it_stands_only_for_an_enabled_user_who_has_not_ended_it() {
    let stands = |edit: fn(&mut User)| {
        let mut policy = Policy::new();
        let mut user = User::new(TICKET.user, "ann", "ann@example.org");
        edit(&mut user);
        policy.apply(&Change::CreateUser(user)).unwrap();
        TICKET.principal(&policy).is_some()
    };
    assert!(stands(|user| user.sessions_from = TICKET.issued));
    assert!(!stands(|user| user.sessions_from = TICKET.issued + 1));
    assert!(!stands(|user| user.disabled = true));
    assert!(!stands(|user| user.id = UserId::new(7)));
}
