//! The shears between lanes, multiplied out.

use crate::torus::Plan;
use crate::torus::plan::Action;

const MOST_LANES: usize = 256;

/// Row `i` tells how much of each lane is in lane `i` after all the shears.
pub fn of_shears(plan: &Plan, modulus: Option<f64>) -> Vec<Vec<f64>> {
    let lanes = plan.lanes.len();
    if lanes > MOST_LANES {
        return Vec::new();
    }
    let unit = |row| (0..lanes).map(|at| f64::from(at == row)).collect();
    let mut rows: Vec<Vec<f64>> = (0..lanes).map(unit).collect();
    for step in &plan.steps {
        let Action::Shear(prediction) = &step.action else {
            continue;
        };
        for term in &prediction.terms {
            let weight = f64::from(term.weight) / (1_u64 << prediction.shift) as f64;
            let source = rows[term.source].clone();
            for (entry, source) in rows[step.lane.0].iter_mut().zip(source) {
                *entry -= weight * source;
                // Adding zero turns -0 into 0.
                *entry = modulus.map_or(*entry, |modulus| entry.rem_euclid(modulus) + 0.0);
            }
        }
    }
    rows
}
