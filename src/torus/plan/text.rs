//! Lanes and steps as a listing shows them.

use std::fmt::{Display, Formatter, Result};

use super::{Action, Fold, Lane, Prediction, Split, Step};
use crate::torus::word::{ByteOrder, WordSize};

impl Display for Lane {
    fn fmt(&self, out: &mut Formatter) -> Result {
        let order = match self.order {
            None => " spare",
            Some(_) if self.size == WordSize::One => "",
            Some(ByteOrder::Little) => "le",
            Some(ByteOrder::Big) => "be",
        };
        let fold = match self.fold {
            Fold::Planes => "planes",
            Fold::Zigzag => "zigzag",
            Fold::Scaled => "scaled",
            Fold::Bricks { .. } => "bricks",
            Fold::Row => "row",
            Fold::Signal => "signal",
            Fold::Symbols { .. } => "symbols",
        };
        write!(out, "{}{order} {fold}", self.size.bits())
    }
}

impl Display for Step {
    fn fmt(&self, out: &mut Formatter) -> Result {
        let lane = self.lane.0;
        write!(out, "x{lane} ")?;
        match &self.action {
            Action::Embed(palette) => write!(out, "= position among {} values", palette.len()),
            Action::Offset(offset) => write!(out, "-= {offset}"),
            Action::Delta => write!(out, "-= x{lane}[t-1]"),
            Action::Shear(prediction) => {
                write_prediction(out, prediction, |source| format!("x{source}"))
            }
            Action::Lagged(prediction) | Action::Filter(prediction) => {
                write_prediction(out, prediction, |lag| format!("x{lane}[t-{lag}]"))
            }
            Action::Split(split, spare) => {
                match split {
                    Split::Divide(divisor) => write!(out, "/= {divisor}"),
                    Split::Gaps(marker) => write!(out, "= x{lane}[t-1] where {marker:#x}"),
                    Split::Grid(grid) => {
                        let step = grid.numerator / grid.denominator;
                        write!(out, "= float in steps of {step:e} from {}", grid.origin)
                    }
                }?;
                write!(out, ", rest in x{}", spare.0)
            }
        }
    }
}

fn write_prediction(
    out: &mut Formatter,
    prediction: &Prediction,
    name: impl Fn(usize) -> String,
) -> Result {
    write!(out, "-=")?;
    for (index, term) in prediction.terms.iter().enumerate() {
        let sign = match (term.weight < 0, index) {
            (false, 0) => "",
            (false, _) => "+ ",
            (true, 0) => "-",
            (true, _) => "- ",
        };
        let weight = f64::from(term.weight).abs() / (1u64 << prediction.shift) as f64;
        let weight = match prediction.shift {
            0 if weight == 1.0 => String::new(),
            0 => format!("{weight} "),
            _ => format!("{weight:.3} "),
        };
        write!(out, " {sign}{weight}{}", name(term.source))?;
    }
    Ok(())
}
