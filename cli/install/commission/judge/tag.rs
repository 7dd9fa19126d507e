//! Which tag a beacon has, and whether it lies where the site file says.

use railcan_protocol::units::{Distance, Ratio};

use crate::install::commission::trace::TagRead;

#[derive(Clone, Debug)]
pub enum Sighting {
    Nothing,
    /// The first read of the only tag.
    One(TagRead),
    Several(Vec<u128>),
}

/// `previous` is the tag on which the reader may still have stood.
pub fn sighting(reads: impl Iterator<Item = TagRead>, previous: Option<u128>) -> Sighting {
    let mut firsts: Vec<TagRead> = Vec::new();
    for read in reads.filter(|read| Some(read.number) != previous) {
        if firsts.iter().all(|first| first.number != read.number) {
            firsts.push(read);
        }
    }
    match firsts[..] {
        [] => Sighting::Nothing,
        [only] => Sighting::One(only),
        _ => Sighting::Several(firsts.iter().map(|read| read.number).collect()),
    }
}

/// Whether a run between two beacons agrees with the file. Each may be read `accuracy` from its
/// place, and the wheel may err.
pub fn is_in_place(run: Distance, in_file: Distance, accuracy: Distance, error: Ratio) -> bool {
    (run - in_file).abs() <= accuracy * 2 + in_file * error
}

#[cfg(test)]
mod tests {
    use railcan_site::End;

    use super::*;
    use crate::install::commission::trace::made_up::at;

    fn seen(numbers: &[u128]) -> Sighting {
        let reads = (0..).zip(numbers).map(|(millis, &number)| TagRead {
            at: at(millis),
            node: 0,
            end: End::Head,
            number,
        });
        sighting(reads, Some(1))
    }

    #[test]
    fn repeats_and_the_tag_before_are_not_new_tags() {
        assert!(matches!(seen(&[1, 1]), Sighting::Nothing));
        assert!(matches!(seen(&[1, 2, 2]), Sighting::One(read) if read.at == at(1)));
        assert!(matches!(seen(&[2, 3, 2]), Sighting::Several(tags) if tags == [2, 3]));
    }

    #[test]
    fn a_place_may_be_out_by_both_reads_and_the_wheel() {
        let metres = Distance::metres;
        let fits = [93, 94, 106, 107]
            .map(|run| is_in_place(metres(run), metres(100), metres(2), Ratio::percent(2)));
        assert_eq!(fits, [false, true, true, false]);
    }
}
