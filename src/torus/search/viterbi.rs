//! The cheapest way through a series of probes.

/// A state for each probe, given what each state costs there and a `toll` for each change.
pub fn cheapest_states<const STATES: usize>(
    probes: impl Iterator<Item = [u32; STATES]>,
    toll: u32,
) -> Vec<usize> {
    let cheapest =
        |totals: &[u32; STATES]| (0..STATES).min_by_key(|&state| totals[state]).unwrap_or(0);
    let mut totals = [0; STATES];
    let mut before: Vec<[u32; STATES]> = Vec::new();
    for costs in probes {
        before.push(totals);
        let changed = totals[cheapest(&totals)] + toll;
        for (total, cost) in totals.iter_mut().zip(costs) {
            *total = changed.min(*total) + cost;
        }
    }
    let mut state = cheapest(&totals);
    let mut states = vec![0; before.len()];
    for (slot, totals) in states.iter_mut().zip(&before).rev() {
        *slot = state;
        let best = cheapest(totals);
        if totals[best] + toll < totals[state] {
            state = best;
        }
    }
    states
}
