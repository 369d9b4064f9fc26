//! The results as a picture: ratio against speed, with a row of two charts for each input.

use std::path::Path;
use std::time::Duration;

use super::measure::{Row, Totals};
use crate::cli::report::chart::{self, Axis, Chart, Point, Scale, Series};
use crate::cli::report::failure::Outcome;

pub fn save(
    inputs: &[(String, &Totals)],
    describe: impl Fn(&Totals) -> String,
    path: &Path,
) -> Outcome {
    let pair = |(title, totals): &(String, &Totals)| {
        let chart = |label, time| Chart {
            title: title.clone(),
            subtitle: describe(totals),
            x: Axis {
                label,
                scale: Scale::Log,
            },
            y: Axis {
                label: "ratio",
                scale: Scale::Linear,
            },
            series: series(totals, time),
        };
        [
            chart("compression, MB/s", |row| row.compress),
            chart("decompression, MB/s", |row| row.decompress),
        ]
    };
    chart::save_pairs(&inputs.iter().map(pair).collect::<Vec<_>>(), path)
}

fn series(totals: &Totals, time: fn(&Row) -> Duration) -> Vec<Series> {
    let point = |row: &Row| Point {
        x: totals.speed(time(row)),
        y: totals.ratio(row),
        label: row.codec.flag(),
    };
    (totals
        .rows
        .chunk_by(|one, next| one.codec.name() == next.codec.name()))
    .map(|rows| Series {
        name: rows[0].codec.name().into(),
        joined: true,
        points: rows.iter().map(point).collect(),
    })
    .collect()
}
