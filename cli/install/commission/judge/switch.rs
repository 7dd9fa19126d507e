//! An input that the owner takes from its low state to its high one.

use crate::install::commission::trace::{Trace, Wire};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SwitchVerdict {
    Right,
    Inverted,
    /// Neither it nor any other input followed.
    Stuck,
    /// It changed, and ended where it began.
    Unsteady,
    /// This input followed in its place.
    CrossedWith(Wire),
    /// These inputs changed, and should not have.
    OthersChanged(Vec<Wire>),
}

/// `partners` are the other contacts of the same lever or gate, one of which may open on the way.
pub fn judge(trace: &Trace, own: Wire, partners: &[Wire]) -> SwitchVerdict {
    let has_changed = |wire| trace.began_high(wire) != trace.is_high(wire);
    let mut others = trace.moved();
    others.retain(|&wire| wire != own && has_changed(wire));
    let (moved_partners, strangers): (Vec<Wire>, Vec<Wire>) =
        others.iter().partition(|wire| partners.contains(wire));

    if !has_changed(own) {
        // A partner that only opened has done what it should.
        let mut suspects = others;
        suspects.retain(|&wire| strangers.contains(&wire) || trace.is_high(wire));
        return match suspects[..] {
            [] if trace.first_edge(own).is_some() => SwitchVerdict::Unsteady,
            [] => SwitchVerdict::Stuck,
            [other] => SwitchVerdict::CrossedWith(other),
            _ => SwitchVerdict::OthersChanged(suspects),
        };
    }
    if !strangers.is_empty() {
        return SwitchVerdict::OthersChanged(strangers);
    }
    if trace.is_high(own) {
        let mut joined = moved_partners;
        joined.retain(|&partner| {
            trace.is_high(partner) && trace.last_edge(partner) >= trace.last_edge(own)
        });
        return if joined.is_empty() {
            SwitchVerdict::Right
        } else {
            SwitchVerdict::OthersChanged(joined)
        };
    }
    // A lever leaves one contact before it reaches the next. So the wire that changes last has the
    // contact that was asked for, which tells two crossed wires from two inverted ones.
    let mut partners = moved_partners.into_iter();
    match partners.find(|&partner| trace.last_edge(partner) > trace.last_edge(own)) {
        Some(partner) => SwitchVerdict::CrossedWith(partner),
        None => SwitchVerdict::Inverted,
    }
}

#[cfg(test)]
mod tests {
    use super::SwitchVerdict::*;
    use super::*;
    use crate::install::commission::trace::made_up::{in_turn, wire};

    const OWN: Wire = wire(1);
    const PARTNER: Wire = wire(2);
    const STRANGER: Wire = wire(3);

    fn verdict(high: &[Wire], changes: &[Wire]) -> SwitchVerdict {
        judge(&in_turn(high, changes), OWN, &[PARTNER])
    }

    #[test]
    fn a_switch_is_judged_by_where_it_ends() {
        assert_eq!(verdict(&[], &[OWN]), Right);
        assert_eq!(verdict(&[], &[OWN, OWN, OWN]), Right);
        assert_eq!(verdict(&[OWN], &[OWN]), Inverted);
        assert_eq!(verdict(&[], &[OWN, OWN]), Unsteady);
        assert_eq!(verdict(&[OWN], &[]), Stuck);
    }

    #[test]
    fn another_input_that_follows_is_named() {
        assert_eq!(verdict(&[], &[STRANGER]), CrossedWith(STRANGER));
        assert_eq!(verdict(&[], &[PARTNER]), CrossedWith(PARTNER));
        assert_eq!(
            verdict(&[], &[OWN, STRANGER]),
            OthersChanged(vec![STRANGER])
        );
        assert_eq!(verdict(&[], &[OWN, PARTNER]), OthersChanged(vec![PARTNER]));
    }

    #[test]
    fn a_partner_may_open_on_the_way() {
        assert_eq!(verdict(&[PARTNER], &[PARTNER, OWN]), Right);
        assert_eq!(verdict(&[PARTNER], &[PARTNER]), Stuck);
    }

    #[test]
    fn an_inverted_partner_is_not_this_switchs_fault() {
        assert_eq!(verdict(&[], &[PARTNER, OWN]), Right);
    }

    #[test]
    fn the_order_tells_two_crossed_limit_switches_from_two_inverted_ones() {
        assert_eq!(verdict(&[OWN], &[OWN, PARTNER]), CrossedWith(PARTNER));
        assert_eq!(verdict(&[OWN], &[PARTNER, OWN]), Inverted);
    }
}
