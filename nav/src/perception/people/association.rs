//! Data association: which legs belong to which track, which make a new one, and which tracks are one person.

use super::legs::Leg;
use super::parameters::PEOPLE_TRACKER;
use super::person_track::PersonTrack;
use super::{Person, RADIUS};

/// True if the two could be the legs of one person.
fn can_pair(a: &Leg, b: &Leg) -> bool {
    !a.is_a_pair
        && !b.is_a_pair
        && (a.centre - b.centre).norm() < PEOPLE_TRACKER.association.max_leg_separation
}

/// Gives each leg to the nearest track that has room for it, people first. Returns each track's legs, and the rest that
/// are no wall.
pub(super) fn assign<'a>(
    tracks: &[PersonTrack],
    legs: &'a [Leg],
    is_explained: &[bool],
) -> (Vec<Vec<&'a Leg>>, Vec<&'a Leg>) {
    let mut claims = Vec::new();
    for (number, track) in tracks.iter().enumerate() {
        for (index, leg) in legs.iter().enumerate() {
            let distance = (leg.centre - track.person.position).norm();
            // Someone who stands becomes part of the map, but a walker must not take a post for a leg.
            let may_be_its =
                !is_explained[index] || !track.person.walks || track.stands() && distance < RADIUS;
            if distance < track.gate() && may_be_its && (track.has_strolled || !leg.may_be_wall) {
                let unseen_for = track.person.at - track.person.seen_at;
                claims.push((
                    distance
                        + PEOPLE_TRACKER.association.unseen_penalty * unseen_for.as_secs()
                        + if track.person.walks { 0.0 } else { PEOPLE_TRACKER.association.standing_penalty },
                    number,
                    index,
                ));
            }
        }
    }
    claims.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut owned, mut is_free) = (vec![Vec::new(); tracks.len()], vec![true; legs.len()]);
    for (_, number, index) in claims {
        let has_room = match owned[number][..] {
            [] => true,
            [first] => can_pair(first, &legs[index]),
            _ => false,
        };
        if has_room && std::mem::take(&mut is_free[index]) {
            owned[number].push(&legs[index]);
        }
    }
    (owned, (0..legs.len()).filter(|&it| is_free[it] && !legs[it].may_be_wall).map(|it| &legs[it]).collect())
}

/// Groups legs that belong to no track into people. Each leg takes the nearest that could be its partner, if any.
pub(super) fn pair_up(mut strays: Vec<&Leg>) -> impl Iterator<Item = Vec<&Leg>> {
    std::iter::from_fn(move || {
        let leg = strays.pop()?;
        let apart = |other: &Leg| (other.centre - leg.centre).norm();
        let partners = (0..strays.len()).filter(|&it| can_pair(leg, strays[it]));
        let partner = partners.min_by(|a, b| apart(strays[*a]).total_cmp(&apart(strays[*b])));
        Some([leg].into_iter().chain(partner.map(|index| strays.remove(index))).collect())
    })
}

/// Of two tracks that are one person, drops the less established.
pub(super) fn merge_duplicates(tracks: &mut Vec<PersonTrack>) {
    tracks.sort_by_key(|track| (!track.person.walks, track.person.id));
    let mut kept: Vec<Person> = Vec::new();
    tracks.retain(|PersonTrack { person, .. }| {
        let is_same = |other: &Person| {
            let go_together = !person.walks
                || (other.velocity - person.velocity).norm() < PEOPLE_TRACKER.association.merge_speed;
            (other.position - person.position).norm() < PEOPLE_TRACKER.association.merge_distance
                && go_together
        };
        let is_new = !kept.iter().any(is_same);
        kept.extend(is_new.then_some(*person));
        is_new
    });
}
