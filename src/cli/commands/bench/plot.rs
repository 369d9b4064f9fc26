//! The results as a picture: ratio against speed, with a row of two charts for each input.

use std::path::Path;

use super::totals::Row;
use crate::cli::report::chart::{self, Axis, Chart, Point, Scale, Series};
use crate::cli::report::failure::Outcome;

/// What one row of charts shows.
pub struct Subject {
    pub title: String,
    pub subtitle: String,
    pub rows: Vec<Row>,
}

pub fn save(subjects: &[Subject], path: &Path) -> Outcome {
    let pair = |subject: &Subject| {
        let chart = |label, speed| Chart {
            title: subject.title.clone(),
            subtitle: subject.subtitle.clone(),
            x: Axis {
                label,
                scale: Scale::Log,
            },
            y: Axis {
                label: "ratio",
                scale: Scale::Linear,
            },
            series: series(&subject.rows, speed),
        };
        [
            chart("compression, MB/s", |row| row.compress),
            chart("decompression, MB/s", |row| row.decompress),
        ]
    };
    chart::save_pairs(&subjects.iter().map(pair).collect::<Vec<_>>(), path)
}

fn series(rows: &[Row], speed: fn(&Row) -> f64) -> Vec<Series> {
    let point = |row: &Row| Point {
        x: speed(row),
        y: row.ratio,
        label: row.codec.flag(),
    };
    (rows.chunk_by(|one, next| one.codec.name() == next.codec.name()))
        .map(|rows| Series {
            name: rows[0].codec.name().into(),
            joined: true,
            points: rows.iter().map(point).collect(),
        })
        .collect()
}
